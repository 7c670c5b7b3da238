"""Tables that fit a terminal of 80 columns. Text may wrap, and a number never does."""

import textwrap
from collections.abc import Sequence
from itertools import groupby, zip_longest
from typing import NamedTuple

WIDTH = 80
_GAP = "  "
_NARROWEST_TEXT = 12


class TextColumn(NamedTuple):
    title: str
    texts: Sequence[str]
    is_number: bool

    @property
    def width(self) -> int:
        """With its title on several lines, if that makes it narrower."""
        return max(map(len, [*self.title.split(), *self.texts]), default=0)

    def part(self, rows: Sequence[int]) -> "TextColumn":
        return self._replace(texts=[self.texts[row] for row in rows])


def table(columns: Sequence[TextColumn], labels: int = 0) -> str:
    """The first `labels` columns say what a row is about. Where one is the same in all rows, it moves to a heading.

    If the table is still too wide, it is split by the first of them, until its parts fit.
    """
    return "\n".join(_sections(list(columns[:labels]), list(columns[labels:]), []))


def _sections(labels: list[TextColumn], values: list[TextColumn], heading: list[str]) -> list[str]:
    same = [column for column in labels if len(set(column.texts)) == 1]
    heading = heading + [f"{column.title}: {column.texts[0]}" for column in same if column.texts[0] not in ("", "–")]
    labels = [column for column in labels if column not in same]
    if not labels or not labels[0].texts or _total([column.width for column in labels + values]) <= WIDTH:
        return ["".join(f"{line}\n" for line in [*_packed(heading), *_lines(labels + values)])]
    runs = [list(rows) for _, rows in groupby(range(len(labels[0].texts)), labels[0].texts.__getitem__)]
    parts = ([[column.part(rows) for column in columns] for columns in (labels, values)] for rows in runs)
    return [section for own, numbers in parts for section in _sections(own, numbers, heading)]


def _packed(heading: list[str]) -> list[str]:
    """As many items on each line as fit."""
    lines: list[str] = []
    for item in heading:
        if lines and len(joined := f"{lines[-1]}{_GAP} {item}") <= WIDTH:
            lines[-1] = joined
        else:
            lines += _wrapped(item, WIDTH)
    return lines


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _widths(columns: list[TextColumn]) -> list[int]:
    """Titles stay on one line if all fit. Otherwise they wrap, and then the widest texts do."""
    if _total(widths := [max(column.width, len(column.title)) for column in columns]) <= WIDTH:
        return widths
    widths = [column.width for column in columns]
    for place in sorted(range(len(columns)), key=lambda place: -widths[place]):
        if not columns[place].is_number and widths[place] > _NARROWEST_TEXT:
            widths[place] = max(widths[place] - max(_total(widths) - WIDTH, 0), _NARROWEST_TEXT)
    return widths


def _wrapped(text: str, width: int) -> list[str]:
    return [text] if len(text) <= width else textwrap.wrap(text, width, break_on_hyphens=False)


def _lines(columns: list[TextColumn]) -> list[str]:
    widths = _widths(columns)
    titles = [_wrapped(column.title, width) for column, width in zip(columns, widths, strict=True)]
    height = max(map(len, titles))
    lines = [*zip(*([""] * (height - len(title)) + title for title in titles), strict=True), ["-" * w for w in widths]]
    for row in zip(*(column.texts for column in columns), strict=True):
        lines += zip_longest(*map(_wrapped, row, widths), fillvalue="")
    pads = [str.rjust if column.is_number else str.ljust for column in columns]
    return [_GAP.join(pad(text, w) for pad, text, w in zip(pads, line, widths, strict=True)).rstrip() for line in lines]
