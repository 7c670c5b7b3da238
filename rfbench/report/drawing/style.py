"""The look of every figure. No pyplot, so no window and no global state."""

import io
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from rfbench.files.atomic import replacing
from rfbench.report.data import labels

# Okabe and Ito's palette, which readers with any kind of colour blindness can tell apart.
BLUE, ORANGE, GREEN, PURPLE, SKY, RED, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#555555",
)
_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, RED, "#000000", SKY, GREY)
# For methods that are not built in, so that none of them takes the colour of one that is. Mostly Paul Tol's "muted".
_GUESTS = ("#882255", "#332288", "#999933", "#44AA99", "#8C510A", "#CC6677", "#117733", "#888888")
_MARKERS = "os^Dv*PX<>"
_SHORT_RANGE = 1000
_LETTERS_PER_INCH, _HANDLE, _MOST_COLUMNS, _LINE_HEIGHT = 12, 8, 5, 0.22  # of a legend, in letters and inches
_LABEL_WIDTH = 50  # letters, at which an entry of a legend wraps
_DASHES = ("-", "--", "-.", ":")
_SETTINGS: Any = {"pdf.fonttype": 42, "svg.hashsalt": "rfbench"}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_COLUMNS = (1, 2, 3, 2, 3, 3, 4, 4, 3)  # for each number of panels

Looks = Mapping[str, dict[str, Any]]


def grid_for(count: int) -> tuple[int, int]:
    """The rows and columns for so many panels."""
    columns = _COLUMNS[count - 1]
    return -(-count // columns), columns


def panels(rows: int, columns: int, width: float, height: float, **sharing: Any) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = list(np.ravel(figure.subplots(rows, columns, squeeze=False, **sharing)))
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def look(index: int) -> dict[str, Any]:
    """Series differ in marker and dashes too, so that they survive a grey print. A colour returns with other dashes."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[(index + index // len(_COLOURS)) % len(_DASHES)],
    }


def points_only(series: dict[str, Any], **extra: Any) -> dict[str, Any]:
    return {**series, "linestyle": "none", **extra}


def method_looks(series: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A method has one colour, and its series differ in marker and dashes. A built-in one has the same in any study."""
    built_in = list(labels.METHODS)
    methods: dict[str, list[str]] = {}
    for name in dict.fromkeys(series):
        methods.setdefault(name.partition(" (")[0], []).append(name)
    guests = [method for method in methods if method not in built_in]
    looks = {}
    for method, names in methods.items():
        place = built_in.index(method) if method in built_in else guests.index(method)
        colour = _COLOURS[place] if method in built_in else _GUESTS[place % len(_GUESTS)]
        for k, name in enumerate(names):
            looks[name] = look(place + k) | {"color": colour, "label": entry(labels.method(name))}
    return looks


def loss_looks(losses: Iterable[str] = ()) -> dict[str, dict[str, Any]]:
    order = dict.fromkeys([*labels.LOSSES, *losses])
    return {name: look(k) | {"label": entry(labels.loss(name))} for k, name in enumerate(order)}


def plain_log_ticks(axis: Axis, short: float = _SHORT_RANGE) -> None:
    """As 0.02 and 0.05, where the range is too short for powers of ten alone."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < short * low else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("{x:g}" if high < 3 * low else NullFormatter())


def shared_legend(figure: Figure, axes: Iterable[Axes]) -> None:
    """Below the panels, with each series of any of them once."""
    series = {label: line for ax in axes for line, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    lines = [label.split("\n") for label in series]
    longest = max((len(line) for label in lines for line in label), default=0) + _HANDLE
    columns = max(min(int(_LETTERS_PER_INCH * figure.get_figwidth() / longest), len(series), _MOST_COLUMNS), 1)
    figure.legend(series.values(), series, loc="outside lower center", ncols=columns, frameon=False)
    figure.set_figheight(figure.get_figheight() + _LINE_HEIGHT * ((sum(map(len, lines)) - 1) // columns))


def entry(text: str) -> str:
    """For a legend, whole."""
    return "\n".join(plain(line) for line in textwrap.wrap(text, _LABEL_WIDTH, break_on_hyphens=False))


def plain(text: str, limit: int = 60) -> str:
    """matplotlib reads $…$ as mathematics, and leaves a label that starts with _ out of the legend."""
    text = labels.printable(text if len(text) <= limit else text[: limit - 1] + "…").replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def legend(ax: Axes, **options: Any) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small", **options)


def as_bytes(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    with matplotlib.rc_context(_SETTINGS):
        figure.savefig(buffer, format=kind, dpi=130, metadata=_UNDATED.get(kind))
    return buffer.getvalue()


def save(figure: Figure, *paths: Path) -> None:
    for path in paths:
        with replacing(path) as file:
            file.write(as_bytes(figure, path.suffix[1:].lower()))
        figure.set_layout_engine("none")  # finding the layout takes longer than drawing, and once will do
