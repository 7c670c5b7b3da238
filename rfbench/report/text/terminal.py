"""Tables that fit a terminal of 80 columns."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from rfbench.report.text.layout import Line, TextColumn, row_lines, side_by_side, title_lines, wrapped

WIDTH = 80
_GAP = "  "
_NARROWEST_TEXT, _WIDEST_TEXT = 12, 30  # letters. A table is not taken apart for the sake of a longer text


def table(columns: Sequence[TextColumn], labels: int = 0) -> str:
    """The first `labels` columns say what a row is about. Where one is the same in all rows, it moves to a heading.

    If the table is too wide, the first of the others become subheadings. If that is not enough, it comes in parts.
    """
    same = [column for column in columns[:labels] if len(set(column.texts)) == 1]
    about, values = [column for column in columns[:labels] if column not in same], list(columns[labels:])
    most = _most_subheadings(about)
    parts = side_by_side(values, lambda part: _fits(about[most:] + part)) if about else [values]
    tables = ["".join(f"{line}\n" for line in _lines(about, part, most)) for part in parts]
    return "".join(f"{line}\n" for line in _heading(same, 0)) + "\n".join(tables)


def _most_subheadings(about: list[TextColumn]) -> int:
    """One label stays a column, and a subheading is worth its line only above two rows or more."""
    return sum(2 * len(_runs(about[:count])) <= len(about[0].texts) for count in range(1, len(about)))


def _runs(labels: list[TextColumn]) -> list[int]:
    """The first row of each stretch in which they stay the same."""
    rows = enumerate(zip(*(column.texts for column in labels), strict=True))
    return [next(same)[0] for _, same in groupby(rows, lambda numbered: numbered[1])]


def _fits(columns: list[TextColumn]) -> bool:
    return _total([c.width if c.is_number else min(c.width, _WIDEST_TEXT) for c in columns]) <= WIDTH


def _lines(about: list[TextColumn], values: list[TextColumn], most: int) -> Iterator[str]:
    moved = next((count for count in range(most) if _fits(about[count:] + values)), most)
    columns, starts = about[moved:] + values, set(_runs(about[:moved]))
    widths = _widths(columns)

    def padded(line: Line) -> str:
        cells = zip(columns, line, widths, strict=True)
        return _GAP.join(text.rjust(w) if column.is_number else text.ljust(w) for column, text, w in cells).rstrip()

    yield from map(padded, [*title_lines(columns, widths), ["-" * width for width in widths]])
    for row, lines in enumerate(row_lines(columns, widths)):
        if row in starts:
            yield from _heading(about[:moved], row)
        yield from map(padded, lines)


def _heading(labels: list[TextColumn], row: int) -> list[str]:
    """As many items on each line as fit."""
    lines: list[str] = []
    for item in (f"{column.title}: {column.texts[row]}" for column in labels if column.texts[row] not in ("", "–")):
        if lines and len(joined := f"{lines[-1]}{_GAP} {item}") <= WIDTH:
            lines[-1] = joined
        else:
            lines += wrapped(item, WIDTH)
    return lines


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _widths(columns: list[TextColumn]) -> list[int]:
    """Titles stay on one line if all fit. Otherwise they wrap, and then the widest texts do."""
    if _total(widths := [max(column.width, len(column.title)) for column in columns]) <= WIDTH:
        return widths
    widths = [column.width for column in columns]
    texts = [place for place, column in enumerate(columns) if not column.is_number]
    while texts and _total(widths) > WIDTH and widths[widest := max(texts, key=widths.__getitem__)] > _NARROWEST_TEXT:
        widths[widest] -= 1
    return widths
