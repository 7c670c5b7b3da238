"""Each method's error against its time and its work."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rfbench.report.data import labels
from rfbench.report.data.columns import Row
from rfbench.report.data.convergence import misses_columns
from rfbench.report.data.plots import Plot
from rfbench.report.data.records import effort
from rfbench.report.data.series import method_of
from rfbench.report.drawing import style

_COSTS = {"seconds": "seconds", "matvecs": "products with D and its adjoint", "work": "work, in products with D"}
_LEAST_COST = {"seconds": 1e-6, "matvecs": 1, "work": 1}  # so that each has a place on a log scale
_FLOOR = 1e-2  # of tol: the optimum is not known more closely, so smaller errors are drawn there
_NEAR = 3  # times the floor: a curve that comes so near shows it
_DEFAULT_TOL = 1e-6
_SHORT_RANGE = 30  # of costs: over a longer one, labels between the powers of ten would collide
_MOST_MARKERS = 14  # on a line
_PROOF: dict[str, Any] = {"marker": "o", "markersize": 11, "markerfacecolor": "none", "linestyle": "none"}


def convergence_figure(plot: Plot, looks: style.Looks) -> Figure:
    costs = [cost for cost in ("seconds", effort(plot.records)) if any(point[cost] is not None for point in plot.rows)]
    figure, axes = style.panels(1, len(costs), 2 + 3.2 * len(costs), 3.9, sharey=True)
    for ax, cost in zip(axes, costs, strict=True):
        draw_convergence(ax, plot.records, cost, looks)
    style.shared_legend(figure, axes)
    figure.suptitle(style.plain(labels.question(plot.records[0]), 105), fontsize="medium")
    return figure


def draw_convergence(ax: Axes, rivals: Sequence[Row], cost: str, looks: style.Looks) -> None:
    """For records of one question. A ring marks an answer that rfbench has proven."""
    floor = _FLOOR * max(record["tol"] or _DEFAULT_TOL for record in rivals)
    is_proven = False
    for record in rivals:
        if points := sorted((p[cost], -p["error"]) for p in record["curve"] if p[cost] is not None):
            costs, errors = np.transpose(points)
            costs, errors = np.maximum(costs, _LEAST_COST[cost]), np.maximum(np.minimum.accumulate(-errors), floor)
            look, marked = looks[method_of(record)], np.linspace(costs.size - 1, 0, _MOST_MARKERS).astype(int).tolist()
            look = look if costs.size > 1 else style.points_only(look)
            ax.loglog(
                costs,
                errors,
                drawstyle="steps-post",
                markersize=4.5,
                linewidth=1.3,
                markevery=sorted(set(marked)),
                **look,
            )
            if record["kind"] != "solver" and record["status"] == "converged" and record["lower_bound"] is not None:
                ax.plot(costs[-1], errors[-1], color=look["color"], **_PROOF)
                is_proven = True
    if is_proven:
        ax.plot([], [], color=style.GREY, label="with its proof", **_PROOF)
    if ax.dataLim.ymin < _NEAR * floor:
        ax.axhline(floor, color=style.GREY, linestyle=":", linewidth=1, label="the optimum is known to here")
    is_partial = cost == "matvecs" and misses_columns(rivals)
    ax.set(xlabel=_COSTS[cost] + "\n(without rfbench's work on a few columns)" * is_partial)
    ax.grid(color="#e4e4e4")
    style.plain_log_ticks(ax.xaxis, _SHORT_RANGE)
    if (spec := ax.get_subplotspec()) and spec.is_first_col():
        is_certified = any(record["lower_bound"] is not None for record in rivals)
        ax.set_ylabel(f"least {'certified error' if is_certified else 'error to a local minimum'} so far")
