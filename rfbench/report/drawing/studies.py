"""Figures that sum up a whole experiment."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from rfbench.report.data import labels
from rfbench.report.data.columns import Row
from rfbench.report.data.plots import Plot
from rfbench.report.data.records import grouped
from rfbench.report.drawing import style

_MOST_TICKS = 8
_LEAST_ERROR = 1e-16  # so that 0 has a place on a log scale
_WIDE_RANGE = 30  # of an axis, from which it has a log scale
_COSTS = {"iter": "subproblem solves", "matvecs": "products with D", "work": "work", "seconds": "time"}


def profile_figure(plot: Plot) -> Figure:
    costs = grouped(plot.rows, lambda row: row["cost"])
    figure, axes = style.panels(1, len(costs), max(4.2 * len(costs), 6.4), 3.7, sharey=True)
    looks = style.method_looks(row["method"] for row in plot.rows)
    for ax, (cost, rows) in zip(axes, costs.items(), strict=True):
        end = 1.3 * max(2, *(row["factor"] for row in rows))
        for method, steps in grouped(rows, lambda row: row["method"]).items():
            factors, shares = ([step[key] for step in steps] for key in ("factor", "share"))
            ax.step([*factors, end], [*shares, shares[-1]], where="post", markevery=0.2, markersize=4, **looks[method])
        ax.set_xscale("log", base=2)
        ax.xaxis.set_major_formatter("{x:g}×")
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        ax.set(xlabel=f"{_COSTS[cost]}, beside the best method", ylim=(-0.02, 1.03))
    axes[0].set_ylabel("problems solved within that")
    style.shared_legend(figure, axes)
    return figure


def recovery_figure(plot: Plot) -> Figure:
    panels = grouped(plot.rows, lambda row: row["panel"])
    rows, columns = style.grid_for(len(panels))
    figure, axes = style.panels(rows, columns, max(2.9 * columns, 5), 0.8 + 2.6 * rows, sharey=True)
    looks = style.loss_looks(row["series"] for row in plot.rows)
    for ax, (title, points) in zip(axes, panels.items(), strict=False):
        _draw_recovery(ax, points, looks)
        ax.set_title(style.plain(labels.words(title), 36), fontsize="medium")
    for ax in axes[len(panels) :]:
        ax.set_axis_off()
    for ax in axes[::columns]:
        ax.set_ylabel("recovery error")
    several = any(row["seeds"] > 1 for row in plot.rows)
    title = style.plain(plot.records[0]["problem"]) + ": median and quartiles over seeds" * several
    figure.suptitle(title, fontsize="medium")
    style.shared_legend(figure, axes)
    return figure


def _draw_recovery(ax: Axes, points: Sequence[Row], looks: style.Looks) -> None:
    for series, same in grouped(points, lambda point: point["series"]).items():
        numbers = sorted(
            (p["at"], p["recovery_error_median"], p["recovery_error_q1"], p["recovery_error_q3"]) for p in same
        )
        places, *errors = np.transpose(numbers)
        middle, low, high = np.maximum(errors, _LEAST_ERROR)
        ax.semilogy(places, middle, markersize=4, **looks[series])
        ax.fill_between(places, low, high, color=looks[series]["color"], alpha=0.15, linewidth=0)
    ticks = sorted({point["at"] for point in points})
    ax.set_xscale("log" if 0 < _WIDE_RANGE * ticks[0] < ticks[-1] else "linear")
    if len(ticks) <= _MOST_TICKS:
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        ax.set_xticks([], minor=True)
    style.plain_log_ticks(ax.yaxis)
    ax.set_xlabel(style.plain(labels.words(points[0]["axis"])))
