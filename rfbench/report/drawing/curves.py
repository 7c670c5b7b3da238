"""Pareto curves, and how the methods move along them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rfbench.report.data import labels
from rfbench.report.data.plots import Plot
from rfbench.report.data.series import method_of
from rfbench.report.drawing import style

Points = Sequence[Sequence[float]]  # pairs of τ and ρ

_AXES: dict[str, Any] = {"xlabel": "τ = ‖x‖₁", "ylabel": "misfit ρ(y − Dx)"}


def draw_curve(ax: Axes, curve: Points, label: str = "least misfit") -> None:
    ax.plot(*np.transpose(curve), color="black", linewidth=1.3, label=label)
    ax.set(**_AXES)


def draw_level(ax: Axes, sigma: float, label: str | None = "σ") -> None:
    ax.axhline(sigma, color=style.RED, linewidth=1, linestyle="--", label=label)


def draw_steps(ax: Axes, steps: Mapping[str, Points], looks: style.Looks) -> None:
    for method, points in steps.items():
        if len(points):
            ax.plot(*np.transpose(points), **style.points_only(looks[method], markerfacecolor="none"))


def frontier_figure(curve: Points, sigmas: Sequence[float], steps: Mapping[str, Points], title: str) -> Figure:
    figure, (ax,) = style.panels(1, 1, 6.4, 4.2)
    draw_curve(ax, curve)
    if not steps:
        ax.plot(*np.transpose(curve), ".", color="black")
    for k, sigma in enumerate(sigmas):
        draw_level(ax, sigma, None if k else "σ")
    draw_steps(ax, steps, style.method_looks(steps))
    ax.set_title(style.plain(title, 70), fontsize="medium")
    style.legend(ax)
    return figure


def steps_figure(plot: Plot, looks: style.Looks) -> Figure:
    """For one curve and one σ: where each method stepped, and how |ψ| fell."""
    first, steps = plot.records[0], {method_of(record): record["history"] for record in plot.records}
    figure, (left, right) = style.panels(1, 2, 8.4, 3.6)
    # The rounds of "auto" are no solves of (P_τ), so they do not lie on the curve.
    known = sorted(point for record in plot.records if record["kind"] != "auto" for point in record["history"])
    if known:
        draw_curve(left, [[0, first["rho_y"]], *known], "least misfit, through the steps")
    left.set(**_AXES)
    draw_level(left, first["sigma"])
    draw_steps(left, steps, looks)
    scale = first["sigma"] or first["rho_y"]
    for method, points in steps.items():
        misses = [max(abs(rho - first["sigma"]) / scale, 1e-10) for _, rho in points]
        right.loglog(range(1, len(points) + 1), misses, markersize=3, linewidth=1, **looks[method])
    if max(map(len, steps.values())) < 30:
        right.set_xscale("linear")
        right.xaxis.set_major_locator(MaxNLocator(integer=True))
    right.set(xlabel="iteration", ylabel="|ψ| / σ" if first["sigma"] else "|ψ| / ρ(y)")
    style.shared_legend(figure, [left])
    figure.suptitle(style.plain(labels.question(first), 105), fontsize="medium")
    return figure
