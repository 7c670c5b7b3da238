"""The paper's Figures 1 to 3, and a fourth of our own."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rfbench.paper.illustrations import LEVEL, Frontier, Recovery
from rfbench.report.data import labels
from rfbench.report.data.columns import Row
from rfbench.report.drawing import style
from rfbench.report.drawing.curves import draw_curve, draw_level
from rfbench.report.drawing.signals import draw_stems

_NUMBERED = 3  # steps, after which they crowd at the root
_LEAST_MISS = 1e-9  # so that an exact hit has a place on a log scale


def figure1(frontiers: Mapping[str, Frontier]) -> Figure:
    """The paper sketches these two shapes; here they are computed, on gauss-en."""
    figure, axes = style.panels(1, 2, 7.6, 3.2)
    titles = {"ls": "(a) convex ρ: least squares", "student": "(b) nonconvex ρ: Student's t"}
    for ax, (loss, title) in zip(axes, titles.items(), strict=True):
        curve = frontiers[loss]
        tau, nu = curve.points.T
        draw_curve(ax, curve.points.tolist(), "Pareto frontier ν(τ)")
        ax.fill_between(tau, nu, 1.08 * nu[0], color=style.SKY, alpha=0.2, linewidth=0, label="reachable")
        draw_level(ax, curve.sigma)
        ax.plot(curve.root, curve.sigma, "o", color=style.RED, label=r"root $\tau_\sigma$")
        ax.set(xlim=(0, tau[-1]), ylim=(0, 1.08 * nu[0]))
        ax.set_title(title, fontsize="medium")
    style.legend(axes[0], loc="upper right")
    return figure


def figure2(frontiers: Mapping[str, Frontier]) -> Figure:
    figure, axes = style.panels(1, 3, 10, 3.3)
    for ax, (loss, curve) in zip(axes, frontiers.items(), strict=True):
        end = 1.06 * max(curve.points[-1, 0], curve.newton[:, 0].max())
        draw_curve(ax, [*curve.points.tolist(), [end, 0]], "ν(τ)")
        draw_level(ax, curve.sigma, f"σ = {LEVEL}·ρ(y)")
        for k, ((start, height), (stop, _)) in enumerate(pairwise(curve.newton)):
            label = None if k else "Newton's tangents"
            ax.plot([start, stop], [height, curve.sigma], "-.", color=style.BLUE, linewidth=1.1, label=label)
        ax.plot(*curve.newton.T, "s", color=style.BLUE, markersize=4, label="Newton's steps")
        ax.plot(curve.root, curve.sigma, "o", color=style.RED, markerfacecolor="none", markersize=9, label="root")
        ax.set_xlim(0, end)
        verdict = "overshoots" if curve.overshoot > 1.001 else "stays left of the root"
        ax.set_title(f"{labels.LOSSES[loss]}: Newton {verdict}", fontsize="medium")
    style.legend(axes[0], loc="upper right")
    return figure


def figure3(recoveries: Mapping[str, Recovery]) -> Figure:
    """By a title for each noise."""
    figure = Figure(figsize=(13, 6.4), layout="constrained")
    halves = figure.subfigures(1, 2, squeeze=False, wspace=0.04).flat
    for half, (title, recovery) in zip(halves, recoveries.items(), strict=True):
        half.suptitle(title, fontweight="bold")
        _draw_recovery(half.subplots(4, 2, sharex="col", sharey="col", width_ratios=[3, 2]), recovery)
    return figure


def _draw_recovery(axes: Any, recovery: Recovery) -> None:
    p = recovery.problem
    assert p.x_true is not None
    lines = [("true signal", "true errors", p.x_true, "black")]
    for loss, x in recovery.answers.items():
        name, error = labels.LOSSES[loss], np.linalg.norm(x - p.x_true) / np.linalg.norm(p.x_true)
        lines.append((f"{name}: relative error {error:.2f}", "residual", x, style.loss_looks()[loss]["color"]))
    for (left, right), (signal, residual, x, colour) in zip(axes, lines, strict=True):
        for ax, title, name, v in ((left, signal, "x", x), (right, residual, "y − Dx", p.y - p.D @ x)):
            draw_stems(ax, v, colour)
            ax.set_title(title, fontsize="medium", loc="left")
            ax.set_ylabel(name)
            ax.spines[["top", "right"]].set_visible(False)
    for ax, label in zip(axes[-1], ("entry of x", "measurement"), strict=True):
        ax.set_xlabel(label)
        ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5]))


def figure4(curve: Frontier, rules: Sequence[Row]) -> Figure:
    """From the records of the four rules at one σ of that curve: their lines above, and how |ψ| falls below."""
    figure = Figure(figsize=(12, 6.2), layout="constrained")
    above, below = figure.subfigures(2, 1, squeeze=False, height_ratios=[3, 2.4]).flat
    looks, misses = style.method_looks(record["method"] for record in rules), below.subplots()
    for ax, record in zip(above.subplots(1, len(rules), sharex=True, sharey=True), rules, strict=True):
        look, sigma = looks[record["method"]], record["sigma"]
        _draw_rule(ax, curve, record, look)
        ax.set_title(f"{look['label']}: {record['iter']} solves", fontsize="medium")
        ax.label_outer()
        sizes = [max(abs(rho / sigma - 1), _LEAST_MISS) for _, rho in record["history"]]
        misses.semilogy(range(1, len(sizes) + 1), sizes, markersize=5, **look)
    misses.axhline(rules[0]["tol"], color=style.GREY, linewidth=1, linestyle=":", label="the stopping rule")
    misses.set(xlabel="solve", ylabel="|ψ| / σ")
    misses.xaxis.set_major_locator(MaxNLocator(integer=True))
    style.legend(misses, loc="upper right", ncols=2)
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure


def _draw_rule(ax: Axes, curve: Frontier, record: Row, look: dict[str, Any]) -> None:
    sigma, steps = record["sigma"], record["history"]
    end = 1.1 * max(curve.points[-1, 0], *(tau for tau, _ in steps))
    draw_curve(ax, [*curve.points.tolist(), [end, 0]])
    draw_level(ax, sigma)
    for (start, height), (tau, rho) in pairwise([[0, record["rho_y"]], *steps]):
        ax.plot([start, tau], [height, sigma], color=look["color"], linewidth=0.9)
        ax.plot([tau, tau], [sigma, rho], color=look["color"], linewidth=0.9, linestyle=":")
    ax.plot(*np.transpose(steps), **style.points_only(look, markersize=4))
    for number, step in enumerate(steps[:_NUMBERED], 1):
        ax.annotate(str(number), step, xytext=(4, 4), textcoords="offset points", fontsize="small")
