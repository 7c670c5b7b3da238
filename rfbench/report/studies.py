"""Figures that sum up a whole experiment."""

import math
from collections.abc import Iterator, Sequence
from numbers import Real

import numpy as np
from matplotlib.figure import Figure

from rfbench.report import labels, style
from rfbench.report.curves import steps_figure
from rfbench.report.records import converged, curve_of, grouped, recoveries
from rfbench.report.tables import Row
from rfbench.solver.model.arrays import Array

MOST_FIGURES = 30  # of one kind
_MOST_PANELS = 4


def performance_ratios(records: Sequence[Row], cost: str) -> dict[str, Array]:
    """Dolan and Moré (2002): for each cell that a method ran, its cost over the best; infinite if it failed."""
    ratios: dict[str, list[float]] = {}
    for rivals in grouped(records, lambda r: (curve_of(r), r["sigma_ratio"])).values():
        best = min((max(r[cost], 1) for r in converged(rivals)), default=1)
        for r in rivals:
            ratio = max(r[cost], 1) / best if r["status"] == "converged" else math.inf
            ratios.setdefault(r["method"], []).append(ratio)
    return {method: np.sort(values) for method, values in ratios.items()}


def profile_figure(records: Sequence[Row]) -> Figure:
    figure, axes = style.panels(1, 2, 8.4, 3.4, sharey=True)
    looks = style.method_looks(r["method"] for r in records)
    for ax, cost, name in zip(axes, ("iter", "matvecs"), ("subproblem solves", "products with D"), strict=True):
        ratios = performance_ratios(records, cost)
        end = 1.3 * max(values[np.isfinite(values)].max(initial=2) for values in ratios.values())
        for method, values in ratios.items():
            factors = np.unique([1, *values[np.isfinite(values)], end])
            shares = np.searchsorted(values, factors, side="right") / values.size
            ax.step(factors, shares, where="post", markevery=0.2, markersize=4, **looks[method])
        ax.set_xscale("log", base=2)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.set(xlabel=f"{name}, as a multiple of the best", ylim=(-0.02, 1.03))
    axes[0].set_ylabel("share of cells solved within that")
    style.legend(axes[0], loc="lower right")
    return figure


def recovery_figures(records: Sequence[Row]) -> Iterator[tuple[str, Figure]]:
    """For each problem: the error along its longest numeric axis, with a panel for each value of the rest."""
    for problem, group in grouped(recoveries(records), lambda r: r["problem"]).items():
        settings = [{"σ/ρ(y)": r["sigma_ratio"], **r["params"]} for r in group]
        values = {key: {repr(s[key]) for s in settings} for key in settings[0]}
        numeric = [key for key in values if all(isinstance(s[key], Real) for s in settings)]
        axis = max(numeric, key=lambda key: len(values[key]), default=None)
        if axis is not None and len(values[axis]) > 1:
            others = [key for key in values if key != axis and len(values[key]) > 1]
            points = [
                {**r, "at": s[axis], "panel": labels.assignments({key: s[key] for key in others})}
                for r, s in zip(group, settings, strict=True)
            ]
            yield problem, _recovery_figure(problem, axis, points)


def _recovery_figure(problem: str, axis: str, points: Sequence[Row]) -> Figure:
    groups = list(grouped(points, lambda r: r["panel"]).items())[:_MOST_PANELS]
    figure, axes = style.panels(1, len(groups), max(2.9 * len(groups), 5), 3.4, sharey=True)
    for ax, (title, group) in zip(axes, groups, strict=True):
        for loss, same in grouped(group, lambda r: r["loss"]).items():
            at = dict(sorted(grouped(same, lambda r: r["at"]).items()))
            errors = [[max(r["recovery_error"], 1e-16) for r in seeds] for seeds in at.values()]
            low, middle, high = np.transpose([np.percentile(seeds, [25, 50, 75]) for seeds in errors])
            ax.semilogy(list(at), middle, markersize=4, **style.loss_look(loss))
            ax.fill_between(list(at), low, high, color=style.loss_look(loss)["color"], alpha=0.15, linewidth=0)
        places = [r["at"] for r in group]
        ax.set_xscale("log" if 0 < 30 * min(places) < max(places) else "linear")
        ax.set_xlabel(style.plain(axis))
        ax.set_title(style.plain(title, 36), fontsize="medium")
    axes[0].set_ylabel("‖x − x_true‖₂ / ‖x_true‖₂")
    figure.suptitle(f"{style.plain(problem)}: median and quartiles over seeds", fontsize="medium")
    handles, names = axes[0].get_legend_handles_labels()
    figure.legend(handles, names, loc="outside lower center", ncols=3, frameon=False, fontsize="small")
    return figure


def steps_figures(records: Sequence[Row]) -> Iterator[tuple[str, Figure]]:
    """For each problem and loss: the first instance, at the middle one of its σ."""
    looks = style.method_looks(r["method"] for r in records)
    traced = [r for r in records if r["history"]]
    for (problem, loss), group in list(grouped(traced, lambda r: (r["problem"], r["loss"])).items())[:MOST_FIGURES]:
        levels = list(grouped(next(iter(grouped(group, curve_of).values())), lambda r: r["sigma_ratio"]).values())
        yield f"{problem}-{loss}", steps_figure(levels[len(levels) // 2], looks)


def all_figures(records: Sequence[Row]) -> dict[str, dict[str, Figure]]:
    """By kind, and then by name."""
    return {
        "profile": {"methods": profile_figure(records)} if records else {},
        "recovery": dict(recovery_figures(records)),
        "steps": dict(steps_figures(records)),
    }
