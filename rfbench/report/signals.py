"""A solution and its residual."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rfbench.report import style
from rfbench.solver.model.arrays import Array, largest

_NAMED = 10  # entries that get their name written beside them


def draw_stems(ax: Axes, v: Array, colour: str, label: str | None = None) -> None:
    """Complex entries are drawn by their moduli."""
    heights, places = _heights(v), v.nonzero()[0]
    crowded = places.size > 3000
    ax.axhline(0, color=style.GREY, linewidth=0.5)
    ax.vlines(places, 0, heights[places], color=colour, linewidth=0.8, rasterized=crowded)
    ax.plot(places, heights[places], ".", color=colour, markersize=4, label=label, rasterized=crowded)
    ax.set_xlim(-0.5 - 0.01 * v.size, 1.01 * v.size - 0.5)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def outliers_of(r: Array) -> Array:
    """The rows beyond five standard deviations, estimated from the median so that they do not inflate it."""
    sizes = np.abs(r)
    return np.flatnonzero(sizes > max(5 * 1.4826 * np.median(sizes), 0.01 * sizes.max()))


def solution_figure(x: Array, r: Array, names: Sequence[str] | None, title: str) -> Figure:
    figure, (top, bottom) = style.panels(2, 1, 8, 5.4)
    draw_stems(top, x, style.BLUE)
    for j in largest(np.abs(x), _NAMED):
        if names and abs(x[j]) > 0.05 * np.abs(x).max():  # the names of small entries would only collide
            _annotate(top, style.plain(names[j], 24), j, _heights(x)[j])
    draw_stems(bottom, r, style.GREY)
    if (rows := outliers_of(r)).size:
        bottom.plot(rows, _heights(r)[rows], "o", color=style.RED, label="beyond 5 robust standard deviations")
    for i in rows[largest(np.abs(r[rows]), _NAMED)]:
        _annotate(bottom, str(i), i, _heights(r)[i])
    bars = "|" if np.iscomplexobj(x) else ""
    top.set(xlabel="column", ylabel=f"{bars}x{bars}", ymargin=0.12)
    bottom.set(xlabel="row", ylabel=f"residual {bars}y − Dx{bars}", ymargin=0.12)
    top.set_title(style.plain(title, 90), fontsize="medium")
    style.legend(bottom, loc="lower right", bbox_to_anchor=(1, 1))
    return figure


def _heights(v: Array) -> Array:
    return np.abs(v) if np.iscomplexobj(v) else v


def _annotate(ax: Axes, text: str, place: int, height: float) -> None:
    ax.annotate(text, (place, height), xytext=(5, 0), textcoords="offset points", va="center", fontsize="small")
