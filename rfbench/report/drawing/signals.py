"""A solution and its residual."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rfbench.regression.outliers import OUTLYING
from rfbench.report.drawing import style
from rfbench.solver.calibration.choice import Calibration
from rfbench.solver.model.arrays import Array, largest

_NAMED = 10  # entries that get their name written beside them
_LINEAR_RANGE, _LOG_RANGE = 30, 1e4  # the ratios of sizes that each part of an axis can show


def draw_stems(ax: Axes, v: Array, colour: str, label: str | None = None) -> None:
    """Complex entries are drawn by their moduli."""
    heights, places = _heights(v), v.nonzero()[0]
    crowded = places.size > 3000
    ax.axhline(0, color=style.GREY, linewidth=0.5)
    ax.vlines(places, 0, heights[places], color=colour, linewidth=0.8, rasterized=crowded)
    ax.plot(places, heights[places], ".", color=colour, markersize=4, label=label, rasterized=crowded)
    ax.set_xlim(-0.5 - 0.01 * v.size, 1.01 * v.size - 0.5)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def solution_figure(
    x: Array,
    r: Array,
    far_rows: Array,
    names: tuple[Sequence[str] | None, Sequence[str] | None],
    title: str,
    calibration: Calibration | None,
    noise: float | None = None,
    r_name: str = "residual",
) -> Figure:
    """`names` are those of the columns and of the rows. Of several signals, the rows' largest sizes are drawn.

    Given the `noise`, the residual's axis is linear only around it, so that both it and the outliers can be seen.
    """
    count = 3 if calibration else 2
    figure, (top, bottom, *rest) = style.panels(count, 1, 8, 2.7 * count)
    form = "largest |{}| of the signals" if x.ndim > 1 else "|{}|" if np.iscomplexobj(x) or np.iscomplexobj(r) else "{}"
    x, r = (np.abs(v).max(axis=1) if v.ndim > 1 else v if form == "{}" else np.abs(v) for v in (x, r))
    draw_stems(top, x, style.BLUE)
    for j in largest(np.abs(x), _NAMED):
        if names[0] and abs(x[j]) > 0.05 * np.abs(x).max():  # the names of small entries would only collide
            _annotate(top, style.plain(names[0][j], 24), j, x[j])
    draw_stems(bottom, r, style.GREY)
    if noise:
        _draw_noise(bottom, noise, is_signed=form == "{}", largest=float(np.abs(r).max()))
    if far_rows.size:
        label = f"beyond {OUTLYING} robust standard deviations" if noise is None else "outliers"
        bottom.plot(far_rows, r[far_rows], "o", color=style.RED, label=label)
    for i in far_rows[largest(np.abs(r[far_rows]), _NAMED)]:
        _annotate(bottom, style.plain(names[1][i], 24) if names[1] else str(i), i, r[i])
    top.set(xlabel="column", ylabel=form.format("x"), ymargin=0.12)
    bottom.set(xlabel="row", ylabel=form.format(r_name), ymargin=0.12)
    top.set_title(style.plain(title, 90), fontsize="medium")
    style.legend(bottom, loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
    if calibration:
        _draw_validation(rest[0], calibration)
    return figure


def _draw_noise(ax: Axes, noise: float, is_signed: bool, largest: float) -> None:
    ax.axhspan(-2 * noise * is_signed, 2 * noise, color=style.SKY, alpha=0.3, linewidth=0, label="twice the noise")
    if largest > _LINEAR_RANGE * noise:
        linear = 10 ** np.ceil(np.log10(max(2 * noise, largest / _LOG_RANGE)))
        ax.set_yscale("symlog", linthresh=linear)
        ax.yaxis.set_major_formatter("{x:g}")


def _draw_validation(ax: Axes, calibration: Calibration) -> None:
    ax.plot(calibration.taus, calibration.scores, ".-", color="black", linewidth=1)
    ax.axvline(
        calibration.tau, color=style.RED, linewidth=1, linestyle="--", label=f"chosen: σ = {calibration.sigma:.12g}"
    )
    ax.set(xlabel="τ = ‖x‖₁", ylabel="mean |held-out residual|")
    style.legend(ax, loc="lower right", bbox_to_anchor=(1, 1))


def _heights(v: Array) -> Array:
    return np.abs(v) if np.iscomplexobj(v) else v


def _annotate(ax: Axes, text: str, place: int, height: float) -> None:
    ax.annotate(text, (place, height), xytext=(5, 0), textcoords="offset points", va="center", fontsize="small")
