"""Figures that sum up a whole experiment."""

import textwrap
from collections.abc import Sequence
from operator import itemgetter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from rfbench.report.data import labels
from rfbench.report.data.columns import Row
from rfbench.report.data.measures import QUARTILES
from rfbench.report.data.plots import Plot
from rfbench.report.data.records import grouped
from rfbench.report.data.series import answer_of, loss_of, method_of
from rfbench.report.drawing import style

_MOST_TICKS = 8
_MOST_COLUMNS = 4
_UNCONVERGED: dict[str, Any] = {"marker": "x", "markersize": 9, "linestyle": "none"}
_WIDE_RANGE = 30  # of an axis, from which it has a log scale
_COSTS = {"iter": "subproblem solves", "matvecs": "products with D", "work": "work", "seconds": "time"}


def profile_figure(plot: Plot, looks: style.Looks) -> Figure:
    costs = grouped(plot.rows, lambda row: row["cost"])
    figure, axes = style.panels(1, len(costs), max(4.2 * len(costs), 6.4), 3.7, sharey=True)
    for ax, (cost, rows) in zip(axes, costs.items(), strict=True):
        end = 1.3 * max(2, *(row["factor"] for row in rows))
        for method, steps in grouped(rows, lambda row: row["method"]).items():
            factors, shares = ([step[key] for step in steps] for key in ("factor", "share"))
            ax.step([*factors, end], [*shares, shares[-1]], where="post", markevery=0.2, markersize=4, **looks[method])
        ax.set_xscale("log", base=2)
        ax.xaxis.set_major_formatter("{x:g}×")
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        ax.set(xlabel=f"performance ratio: {_COSTS[cost]}", ylim=(-0.02, 1.03))
    axes[0].set_ylabel("share of all cases solved within it")
    style.shared_legend(figure, axes)
    return figure


def recovery_figure(plot: Plot, looks: style.Looks) -> Figure:
    panels = grouped(plot.rows, lambda row: row["panel"])
    rows, columns = style.grid_for(len(panels))
    figure, axes = style.panels(rows, columns, max(2.9 * columns, 5.4), 0.8 + 2.6 * rows, sharey=True)
    series = _answer_looks(plot.records, looks)
    for ax, (title, points) in zip(axes, panels.items(), strict=False):
        for name, same in grouped(points, lambda point: point["series"]).items():
            _draw_band(ax, list(map(_as_sweep_point, same)), series[name])
        _set_axes(ax, points, is_logarithmic=True)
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


def _as_sweep_point(point: Row) -> Row:
    """The CSV file of a recovery plot has other names for these columns, which users may rely on."""
    return {**point, "cells": point["seeds"], **{part: point[f"recovery_error_{part}"] for part in QUARTILES}}


def _answer_looks(records: Sequence[Row], methods: style.Looks) -> style.Looks:
    """A series of one method has that method's colour. Any other has its loss's."""
    looks = style.loss_looks(map(answer_of, records))
    for record in records:
        if answer_of(record) != loss_of(record) or record["kind"] == "recover":
            looks[answer_of(record)]["color"] = methods[method_of(record)]["color"]
    return looks


def sweep_figure(plot: Plot, looks: style.Looks) -> Figure:
    """The panels of one setting start a row, with a column for each measure."""
    settings, titles = (list(grouped(plot.rows, itemgetter(key))) for key in ("panel", "measure"))
    columns = min(len(titles), _MOST_COLUMNS) if len(titles) > 1 else min(len(settings), _MOST_COLUMNS)
    stride = -(-len(titles) // columns) * columns if len(titles) > 1 else 1
    rows = -(-len(settings) * stride // columns)
    figure, axes = style.panels(rows, columns, max(2.9 * columns, 5.4), 0.8 + 2.4 * rows)
    methods = grouped(plot.rows, itemgetter("method"))
    series = style.method_looks([*looks, *methods])
    panels = grouped(plot.rows, lambda row: stride * settings.index(row["panel"]) + titles.index(row["measure"]))
    for place, ax in enumerate(axes):
        if not (points := panels.get(place)):
            ax.set_axis_off()
            continue
        for method, same in grouped(points, itemgetter("method")).items():
            _draw_band(ax, same, series[method])
        _set_axes(ax, plot.rows, _is_wide([point[part] for point in points for part in QUARTILES]))
        ax.set_ylabel(style.plain(points[0]["measure"], 28))
        ax.set_title(textwrap.fill(style.plain(labels.words(points[0]["panel"]), 90), 36), fontsize="small")
    figure.suptitle("Median and quartiles over the seeds and all other settings", fontsize="medium")
    style.shared_legend(figure, axes)
    return figure


def _draw_band(ax: Axes, points: Sequence[Row], look: dict[str, Any]) -> None:
    """The median, between its quartiles. A series that does not depend on the axis is a level line."""
    if points[0]["at"] is None:
        ax.axhline(points[0]["median"], **{key: look[key] for key in look.keys() - {"marker"}})
        ax.axhspan(points[0]["q1"], points[0]["q3"], color=look["color"], alpha=0.15, linewidth=0)
        return
    points = sorted(points, key=itemgetter("at"))
    places, middle, low, high = (np.array([point[key] for point in points], float) for key in ("at", *QUARTILES))
    ax.plot(places, middle, markersize=4, **look)
    ax.fill_between(places, low, high, color=look["color"], alpha=0.15, linewidth=0)
    if (is_short := np.array([point["converged"] < point["cells"] for point in points]) & ~np.isnan(middle)).any():
        ax.plot(places[is_short], middle[is_short], color=look["color"], **_UNCONVERGED)
        ax.plot([], [], color=style.GREY, label="not all cells converged", **_UNCONVERGED)


def _is_wide(values: Sequence[float]) -> bool:
    return 0 < _WIDE_RANGE * min(values) < max(values)


def _set_axes(ax: Axes, points: Sequence[Row], is_logarithmic: bool) -> None:
    ticks = sorted({point["at"] for point in points} - {None})
    ax.set_xscale("log" if ticks and _is_wide(ticks) else "linear")
    if len(ticks) <= _MOST_TICKS:
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        ax.set_xticks([], minor=True)
    if is_logarithmic and ax.dataLim.ymax > 0:
        ax.set_yscale("log")
        style.plain_log_ticks(ax.yaxis)
    ax.set_xlabel(style.plain(labels.words(points[0]["axis"])))
