"""A measured series with its fit and its outliers."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from rfbench.report.data.columns import Row
from rfbench.report.drawing import style
from rfbench.solver.model.arrays import Array

_CROWDED = 3000  # points, beyond which they are drawn as pixels
_FEW = 400  # points, up to which they are drawn large
_GAP = 5  # median steps
_NAMED = 6  # periods that get their value written beside them


def series_figure(
    times: Array,
    y: Array,
    fit: Array,
    outliers: Array,
    names: tuple[str, str],
    title: str,
    periods: Sequence[Row] | None,
    are_dates: bool,
) -> Figure:
    """`names` are those of the times and of y. A fit of steps has no `periods`. Dates count in days since 1970."""
    count = 1 if periods is None else 2
    figure, (top, *rest) = style.panels(count, 1, 10, 1 + 2.8 * count)
    order, size = np.argsort(times, kind="stable"), 4 if times.size <= _FEW else 2
    top.plot(times, y, ".", color="0.6", markersize=size, label="measured", rasterized=times.size > _CROWDED)
    if periods is None:
        top.step(times[order], fit[order], where="post", color=style.BLUE, linewidth=1.5, label="fit")
    else:
        _draw_waves(top, times[order], fit[order])
    if outliers.any():
        top.plot(times[outliers], y[outliers], "o", color=style.RED, markersize=size + 1, label="outliers")
    top.set(xlabel=style.plain(names[0]), ylabel=style.plain(names[1]))
    top.set_title(style.plain(title, 70), fontsize="medium", loc="left")
    style.legend(top, loc="lower right", bbox_to_anchor=(1, 1), ncols=3)
    if are_dates:
        top.xaxis.set_major_locator(locator := AutoDateLocator())  # type: ignore[no-untyped-call]
        top.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    if periods is not None:
        _draw_periods(rest[0], periods, "days" if are_dates else f"units of {names[0]}")
    return figure


def _draw_waves(ax: Axes, times: Array, fit: Array) -> None:
    """A line across a long gap would hide the cycles in it."""
    steps = np.diff(times)
    breaks = np.flatnonzero(steps > _GAP * np.median(steps[steps > 0])) + 1
    line = np.insert(times, breaks, times[breaks]), np.insert(fit, breaks, np.nan)
    ax.plot(*line, ".-" if times.size <= _FEW else "-", color=style.BLUE, linewidth=0.6, markersize=2, label="fit")


def _draw_periods(ax: Axes, periods: Sequence[Row], unit: str) -> None:
    at, amplitudes = ([row[key] for row in periods] for key in ("at", "value"))
    ax.vlines(at, 0, amplitudes, color=style.BLUE, linewidth=0.8)
    ax.plot(at, amplitudes, ".", color=style.BLUE)
    for period, amplitude in zip(at[:_NAMED], amplitudes, strict=False):
        ax.annotate(f"{period:.5g}", (period, amplitude), xytext=(4, 0), textcoords="offset points", fontsize="small")
    ax.set(xscale="log", xlabel=style.plain(f"period, in {unit}"), ylabel="amplitude", xmargin=0.1, ymargin=0.1)
    ax.set_ylim(bottom=0)
    style.plain_log_ticks(ax.xaxis)
