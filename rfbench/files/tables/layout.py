"""Where the numbers are among rows of fields, and what their columns are called.

Each rule has the name that docs/files.md gives it. Whatever is skipped or assumed goes into the notes.
"""

import re
from collections.abc import Callable
from enum import Enum, auto
from statistics import mode
from typing import NamedTuple

import numpy as np

from rfbench.files.source import Dialect, Opened
from rfbench.files.tables.fields import (
    counts_upwards,
    folded,
    is_missing,
    is_number,
    is_text,
    is_truth,
    loaded,
    unmarked,
)
from rfbench.files.tables.table import Doubt

LEAST_SAMPLE = 8  # rows at each end of a file
_SAMPLE = 20  # the last rows, which show what the columns hold
_TITLES_TOLD = 5
_SPOILT_NUMBER = re.compile(r"(?=.*\d)[-+.,\d\s;eE]*")
_NAME = re.compile(r"(?![lIOo][.,\d]+$)[^\W\d]")  # it starts with a letter, and is no number with a typing error
_UNIT = re.compile(r"[-–—]+|[\[(].*[\])]")  # none, or one in brackets
_EVEN = 0.1  # the steps of an axis differ by less than this share
_LEAST_ROWS = 3  # to judge the range of a column by

Filled = Callable[[int, int], bool]  # whether a column of so many has a cell in the middle of the file


class Row(NamedTuple):
    number: int  # of the line in the file
    fields: list[str]


class Layout(NamedTuple):
    header: list[str] | None  # R leaves its index out, so this may be one name short
    body: list[Row]  # all of one width
    doubt: Doubt | None
    fields: int  # in a row of the file, which may end in empty ones


class _Kind(Enum):
    NUMBER = auto()
    TRUTH = auto()
    TEXT = auto()


def is_index_name(name: str) -> bool:
    return bool(re.fullmatch(r"|index|row\.?names|level_0|__index_level_\d+__|unnamed: 0(\.\d+)?", name, re.IGNORECASE))


def is_asked(dialect: Dialect, names: list[str]) -> bool:
    """The first name may have a comment's mark before it."""
    return not set(dialect.asked).isdisjoint(map(folded, [*names, *filter(is_text, map(unmarked, names[:1]))]))


def has_value(fields: list[str]) -> bool:
    return any(is_number(field) or is_truth(field) for field in fields)


def find_layout(opened: Opened, rows: list[Row], comment: list[str] | None, is_filled: Filled) -> Layout:
    """From a file's first and last `rows`. `comment` has the fields of one that stands right above them."""
    rows, flag = _filled(opened, rows), opened.dialect.header
    kinds = _kinds(opened, rows)
    start = _start_of_data(opened, rows, kinds)
    if (
        _needs_header(rows[:start], len(kinds))
        and len(rows) > start + 1
        and _is_header_of_numbers(opened, rows[start:], kinds)
    ):
        start += 1
    above, body = rows[:start], rows[start:]
    require_one_width(opened, body, len(kinds))
    above, body = _without_trailing_delimiter(opened, above, body, is_filled)
    header = _header(opened, above, len(body[0].fields))
    if not above and flag is not False:
        header = _commented_header(opened, comment, len(body[0].fields))
    doubt = None if header or flag is False or len(body) < 2 else _doubt(opened, body)
    return Layout(header, body, doubt, len(kinds))


def _filled(opened: Opened, rows: list[Row]) -> list[Row]:
    headers = (row.number for row in rows if opened.dialect.every_row and is_asked(opened.dialect, row.fields))
    header = next(headers, np.inf)
    return [row for row in rows if len(row.fields) == 1 or any(row.fields) or row.number > header]


def _kinds(opened: Opened, rows: list[Row]) -> list[_Kind]:
    """What each column mostly holds, in the last rows that have a value and the usual width."""
    valued = [row.fields for row in rows if any(map(is_number, row.fields))]
    valued = valued or [row.fields for row in rows if any(map(is_truth, row.fields))]
    if not valued and opened.dialect.every_row and any(is_asked(opened.dialect, row.fields) for row in rows):
        valued = [row.fields for row in rows]  # categories alone
    if not valued:
        raise _without_numbers(opened, rows[-1] if rows else None)
    width = mode(len(fields) for fields in reversed(valued))
    sample = [fields for fields in valued if len(fields) == width][-_SAMPLE:]
    columns = zip(*reversed(sample), strict=True)
    return [_Kind.NUMBER if all(map(is_number, cells[:3])) else mode(map(_kind, cells)) for cells in columns]


def _without_numbers(opened: Opened, last: Row | None) -> Exception:
    field = last.fields[0] if last else ""
    # Other bytes can pass for UTF-16, and then make one line without any character of ASCII.
    is_garbled = last and last.number == len(last.fields) == 1 and field and not any(map(str.isascii, field))
    cause = "holds no numbers, or is not text" if is_garbled else "holds no numbers"
    advice = "; if it has several columns, pass --delimiter" if re.search(r"\d", field) else ""
    return opened.error(cause + advice, last.number if last else None)


def _kind(field: str) -> _Kind:
    return _Kind.TRUTH if is_truth(field) else _Kind.TEXT if is_text(field) else _Kind.NUMBER


def _misfits(fields: list[str], kinds: list[_Kind]) -> list[str]:
    """The texts in columns that hold none."""
    pairs = zip(fields, kinds, strict=True)
    return [field for field, kind in pairs if kind is not _Kind.TEXT and _kind(field) not in (kind, _Kind.NUMBER)]


def _start_of_data(opened: Opened, rows: list[Row], kinds: list[_Kind]) -> int:
    """A spreadsheet's empty row above a title or header is skipped with them."""
    start = 0
    for place, row in enumerate(rows[:-1]):
        if row.fields != [""]:
            is_units = start and any(row.fields) and len(row.fields) > 1 and all(field in "-–—" for field in row.fields)
            if not is_units and (
                _is_record(opened, rows[:start], row, kinds) or not _is_title_or_header(row.fields, kinds)
            ):
                break
            start = place + 1
    return start


def _is_record(opened: Opened, above: list[Row], row: Row, kinds: list[_Kind]) -> bool:
    """Below a header that was asked for, a row is data however many gaps it has, unless it may hold units."""
    if not (
        above and len(above[-1].fields) == len(row.fields) == len(kinds) and is_asked(opened.dialect, above[-1].fields)
    ):
        return False
    columns = zip(above[-1].fields, row.fields, kinds, strict=True)
    in_numbers = [f for name, f, kind in columns if kind is _Kind.NUMBER and folded(name) not in opened.dialect.texts]
    return any(map(is_number, row.fields)) or not any(map(is_text, in_numbers))


def _is_title_or_header(fields: list[str], kinds: list[_Kind]) -> bool:
    """The rule *title*. A row that is mostly numbers is data with a fault in it, and must not pass for a title."""
    numbers = sum(map(is_number, fields))
    texts = len(_misfits(fields, kinds)) if len(fields) == len(kinds) else sum(map(is_text, fields))
    if not texts:
        return not numbers and len(fields) > 1 and is_text(fields[0]) and not any(fields[1:])
    if len(fields) == 1:
        return not _SPOILT_NUMBER.fullmatch(fields[0])
    if len(fields) == len(kinds) and numbers and not any(map(is_missing, fields[1:])):
        return texts > numbers
    return is_text(fields[0]) or not numbers


def _needs_header(above: list[Row], width: int) -> bool:
    return not any(len(fields) == width > 1 and all(fields[1:]) for _, fields in _head(above, width))


def _head(above: list[Row], width: int) -> list[Row]:
    """The last row; and if that could hold units, the one before."""
    return above[-2:] if all(len(fields) == width > 1 for _, fields in above[-2:]) else above[-1:]


def _is_header_of_numbers(opened: Opened, rows: list[Row], kinds: list[_Kind]) -> bool:
    """The rule *numbers as names*, for a first row that could be data."""
    fields, dialect = rows[0].fields, opened.dialect
    if dialect.header is False or len(fields) not in (len(kinds), len(kinds) - bool(dialect.header)):
        return False
    if dialect.header and (not dialect.vector or any(map(is_text, fields))):
        return True
    if len(fields) != len(kinds):
        return False
    below, names = [row.fields[0] for row in rows[1 : LEAST_SAMPLE - 1]], _misfits(fields, kinds)
    if len(fields) > 1 and is_index_name(fields[0]):
        return counts_upwards(fields[1:]) or (len(below) > 1 and (counts_upwards(below) or all(map(is_text, below))))
    if is_asked(opened.dialect, [*names, *(field for field in fields if not _is_position(field, len(fields)))]):
        return True
    return bool(names) and all(map(_NAME.match, names)) and (_is_even(fields) or _is_apart(rows))


def _is_position(text: str, width: int) -> bool:
    return bool(re.fullmatch(r"-?\d{1,9}", text)) and -width <= int(text) < width


def _reals(fields: list[str]) -> np.ndarray | None:
    values = loaded(field.replace(",", ".") for field in fields)
    return values.ravel() if values is not None and values.size == len(fields) else None


def _is_even(fields: list[str]) -> bool:
    """Whether three or more numbers go in equal steps."""
    if (values := _reals([field for field in fields if is_number(field)])) is None or values.size < 3:
        return False
    steps = np.diff(values / 2)  # halved, so that no step overflows
    return bool(steps[0] and (np.abs(steps / 2 - steps[0] / 2) <= _EVEN / 2 * abs(steps[0])).all())


def _is_apart(rows: list[Row]) -> bool:
    """Whether the numbers of the first row are in order, and each lies well outside the range of its column."""
    columns = [k for k, field in enumerate(rows[0].fields) if is_number(field)][:_SAMPLE]
    sample = [row.fields for row in rows[: 10 * _SAMPLE] if len(row.fields) == len(rows[0].fields)]
    values = _reals([fields[k] for fields in sample for k in columns])
    if values is None or len(columns) < 2 or len(sample) <= _LEAST_ROWS:
        return False
    first, *below = values.reshape(len(sample), -1) / 4  # so that no difference overflows
    low, high, steps = np.min(below, axis=0), np.max(below, axis=0), np.diff(first)
    return bool(((steps > 0).all() or (steps < 0).all()) and (np.maximum(first - high, low - first) > high - low).all())


def _doubt(opened: Opened, body: list[Row]) -> Doubt | None:
    """The rule *header or data*, for a first row of numbers only. What settles it is in `read.py`."""
    if opened.dialect.header:
        return Doubt.FLAG
    if counts_upwards(body[0].fields, [0]):
        return Doubt.COUNTS
    return Doubt.AXIS if _is_apart(body) else None


def require_one_width(opened: Opened, body: list[Row], width: int) -> None:
    for row in body:
        if len(row.fields) != width:
            advice = "; if the delimiter was guessed wrongly, pass --delimiter" * (not opened.dialect.delimiter)
            raise opened.error(f"{len(row.fields)} cell(s), but other rows have {width}{advice}", row.number)


def _without_trailing_delimiter(
    opened: Opened, above: list[Row], body: list[Row], is_filled: Filled
) -> tuple[list[Row], list[Row]]:
    """The rule *empty last column*."""
    width = full = len(body[0].fields)
    rows = [row.fields for row in (*_head(above, full), *body) if len(row.fields) == full]
    while width > 1 and not any(fields[width - 1] for fields in rows) and not is_filled(width - 1, full):
        width -= 1
        opened.note("ignored the empty cells at the end of each line")
    cut = [Row(number, fields[:width] if len(fields) == full else fields) for number, fields in (*above, *body)]
    return cut[: len(above)], cut[len(above) :]


def _header(opened: Opened, above: list[Row], width: int) -> list[str] | None:
    """The rules *header* and *units*: the last row above the numbers that has a name for each column."""
    header, flag = None, opened.dialect.header
    rows = [row for row in reversed(_head(above, width)) if len(row.fields) in (width, width - 1) and flag is not False]
    if whole := [row for row in rows if all(row.fields[1:]) or flag or 2 * sum(map(bool, row.fields)) > width + 1]:
        best = max(
            whole, key=lambda row: (is_asked(opened.dialect, row.fields), not any(map(_UNIT.fullmatch, row.fields)))
        )
        if best is not above[-1]:
            opened.note(f"skipped line {above[-1].number}, under the header, as units")
        header, above = best.fields, above[: above.index(best)]
    for row in above[:_TITLES_TOLD]:
        opened.note(f"skipped line {row.number} as a title")
    if len(above) > _TITLES_TOLD:
        opened.note(f"skipped {len(above) - _TITLES_TOLD} more lines above the numbers")
    return header


def _commented_header(opened: Opened, comment: list[str] | None, width: int) -> list[str] | None:
    """The rule *commented header*, as NumPy's savetxt writes it."""
    if not comment or len(comment) != width:
        return None
    return comment if all(map(is_text, comment)) or is_asked(opened.dialect, comment) or opened.dialect.header else None
