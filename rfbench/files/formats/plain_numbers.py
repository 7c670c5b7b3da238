"""A compiled parser for the commonest long files: short numbers, such as 12 or -3.25.

Up to 15 digits make an integer that a double holds exactly, and so is a power of ten up to 10²². Their quotient is
then rounded correctly, by Clinger (1990), How to read floating point numbers accurately.
"""

import math

import numpy as np

from rfbench.solver.inner.engines.compiled import helper, kernel
from rfbench.solver.model.arrays import Array

_MOST_DIGITS = 15
_POWERS = np.array([float(10**k) for k in range(_MOST_DIGITS + 1)])
_OTHERS = 1 / 16  # of the cells may be left to Python, such as those of one column with all its digits
_ZERO, _MINUS, _END = b"0-\n"


@helper
def _number(text: Array, start: int, stop: int, mark: int) -> float:
    """NaN unless it is short."""
    is_negative, whole, digits, before_mark = text[start] == _MINUS, 0, 0, -1
    for place in range(start + is_negative, stop):
        if _ZERO <= text[place] <= _ZERO + 9 and digits < _MOST_DIGITS:
            whole, digits = 10 * whole + (text[place] - _ZERO), digits + 1
        elif text[place] == mark and before_mark < 0:
            before_mark = digits
        else:
            return math.nan
    size = whole if before_mark < 0 else whole / _POWERS[digits - before_mark]
    return math.copysign(size, -1.0 if is_negative else 1.0) if digits else math.nan


@kernel("i8(Array(u1, 1, 'C', readonly=True), i8, i8, f8[:, ::1], i8[:, ::1])")
def _fill(text: Array, delimiter: int, mark: int, values: Array, others: Array) -> int:
    """It counts the `others`, which get their row, column, start and stop. −1 if they or the rows do not fit."""
    start, count, width = 0, 0, values.shape[1]
    for row in range(values.shape[0]):
        for column in range(width):
            stop = start
            while stop < text.size and text[stop] != delimiter and text[stop] != _END:
                stop += 1
            if stop == text.size or (text[stop] == _END) != (column == width - 1):
                return -1
            values[row, column] = _number(text, start, stop, mark)
            if math.isnan(values[row, column]):
                if count == len(others):
                    return -1
                others[count, 0], others[count, 1], others[count, 2], others[count, 3] = row, column, start, stop
                count += 1
            start = stop + 1
    return count if start == text.size else -1


def parsed(raw: bytes, delimiter: str, mark: str, shape: tuple[int, int]) -> Array | None:
    """None unless the text is just those rows of numbers, most of them short."""
    values, others = np.empty(shape), np.empty((int(_OTHERS * math.prod(shape)), 4), np.int64)
    text = np.frombuffer(raw if raw.endswith(b"\n") else raw + b"\n", np.uint8)
    if (count := _fill(text, ord(delimiter), ord(mark), values, others)) < 0:
        return None
    rows, columns, starts, stops = others[:count].T.tolist()
    fields = [raw[start:stop] for start, stop in zip(starts, stops, strict=True)]
    if b"".join(fields).translate(None, b"0123456789+-eE" + mark.encode()):
        return None
    try:
        values[rows, columns] = [float(field.replace(b",", b".")) for field in fields]
    except ValueError:
        return None
    return values
