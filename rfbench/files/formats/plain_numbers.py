"""A compiled parser for the commonest long files: plain numbers, and perhaps columns of words that are not read.

A number is w · 10^q, with an integer w. Each is rounded correctly, or else left to Python.

- If w < 2⁵³ and |q| ≤ 22, a double holds w and 10^|q| exactly, so one product or quotient is right. Clinger (1990),
  How to read floating point numbers accurately.
- Otherwise w and 10^q are each scaled to 64 bits. The upper half of their product is too small by less than 2, so its
  leading bits decide the rounding, unless they stand beside a tie.
  Lemire (2021), Number parsing at a gigabyte per second.
"""

import math
from fractions import Fraction

import numpy as np

from rfbench.solver.inner.engines.compiled import helper, kernel
from rfbench.solver.model.arrays import Array

_MOST_DIGITS = 19  # that 64 bits hold
_MOST_POWER = 280  # so that no result is subnormal or infinite
_EXACT_WHOLE, _EXACT_POWER = np.uint64(2**53), 22
_NO_EXPONENT = 10**9
_OTHERS = 1 / 16  # of the cells may be left to Python
_ZERO, _MINUS, _PLUS, _END, _SMALL_E, _LARGE_E = b"0-+\neE"


def _scaled_power(q: int) -> tuple[int, int]:
    """t and e with 2⁶³ ≤ t < 2⁶⁴ and t ≤ 10^q / 2^e < t + 1."""
    e = math.floor(q * math.log2(10)) - 63
    return math.floor(Fraction(10) ** q / Fraction(2) ** e), e


_POWERS = np.array([float(10**q) for q in range(_EXACT_POWER + 1)])
_SCALED = [_scaled_power(q) for q in range(-_MOST_POWER, _MOST_POWER + 1)]
_LEADING, _SHIFTS = np.array([t for t, _ in _SCALED], np.uint64), np.array([e for _, e in _SCALED])


@helper
def _upper_half(a: np.uint64, b: np.uint64) -> np.uint64:
    """⌊ab / 2⁶⁴⌋, from the products of their halves."""
    half, low = np.uint64(32), np.uint64(2**32 - 1)
    middle = (a >> half) * (b & low) + ((a & low) * (b & low) >> half)
    other = (a & low) * (b >> half) + (middle & low)
    return (a >> half) * (b >> half) + (middle >> half) + (other >> half)


@helper
def _rounded(w: np.uint64, q: int) -> float:
    """w · 10^q, or NaN if that is too near to a tie or out of range."""
    if w < _EXACT_WHOLE and abs(q) <= _EXACT_POWER:
        return float(float(w) * _POWERS[q] if q >= 0 else float(w) / _POWERS[-q])
    if not w or abs(q) > _MOST_POWER:
        return math.nan
    one, shift = np.uint64(1), 0
    while not w >> np.uint64(63):
        w, shift = w << one, shift + 1
    upper = _upper_half(w, _LEADING[q + _MOST_POWER])
    spare = np.uint64(10) + (upper >> np.uint64(63))  # the bits below a double's 53
    rest, tie = upper & ((one << spare) - one), one << (spare - one)
    if tie - one <= rest <= tie:
        return math.nan
    return math.ldexp(
        float((upper >> spare) + np.uint64(rest > tie)), _SHIFTS[q + _MOST_POWER] + 64 + int(spare) - shift
    )


@helper
def _exponent(text: Array, start: int, stop: int) -> int:
    """Of what follows a number's digits. Anything but an exponent gives one that is out of range."""
    is_signed = start + 1 < stop and (text[start + 1] == _MINUS or text[start + 1] == _PLUS)
    first, size = start + 1 + is_signed, 0
    if (text[start] != _SMALL_E and text[start] != _LARGE_E) or not 0 < stop - first <= 3:
        return _NO_EXPONENT
    for place in range(first, stop):
        if not _ZERO <= text[place] <= _ZERO + 9:
            return _NO_EXPONENT
        size = 10 * size + (text[place] - _ZERO)
    return -size if text[start + 1] == _MINUS else size


@helper
def _number(text: Array, start: int, stop: int, mark: int) -> float:
    """NaN unless it is plain."""
    is_negative = text[start] == _MINUS
    w, q, digits, has_digit, has_mark = np.uint64(0), 0, 0, False, False
    for place in range(start + is_negative, stop):
        if _ZERO <= text[place] <= _ZERO + 9 and digits < _MOST_DIGITS:
            w = np.uint64(10) * w + np.uint64(text[place] - _ZERO)
            q, digits, has_digit = q - has_mark, digits + bool(w), True
        elif text[place] == mark and not has_mark:
            has_mark = True
        else:
            q += _exponent(text, place, stop)
            break
    return math.copysign(_rounded(w, q), -1.0 if is_negative else 1.0) if has_digit else math.nan


@kernel("i8(Array(u1, 1, 'C', readonly=True), i8, i8, b1[::1], f8[:, ::1], i8[:, ::1])")
def _fill(text: Array, delimiter: int, mark: int, is_read: Array, values: Array, others: Array) -> int:
    """It counts the `others`, which get their row, column, start and stop. −1 if they or the rows do not fit."""
    start, count, width = 0, 0, values.shape[1]
    for row in range(values.shape[0]):
        for column in range(width):
            stop = start
            while stop < text.size and text[stop] != delimiter and text[stop] != _END:
                stop += 1
            if stop == text.size or (text[stop] == _END) != (column == width - 1):
                return -1
            values[row, column] = _number(text, start, stop, mark) if is_read[column] else math.nan
            if is_read[column] and math.isnan(values[row, column]):
                if count == len(others):
                    return -1
                others[count, 0], others[count, 1], others[count, 2], others[count, 3] = row, column, start, stop
                count += 1
            start = stop + 1
    return count if start == text.size else -1


def parsed(raw: bytes, delimiter: str, mark: str, unread: set[int], shape: tuple[int, int]) -> Array | None:
    """None unless the text is just those rows of numbers, with NaN for those of the `unread` columns."""
    is_read = ~np.isin(np.arange(shape[1]), list(unread))
    if unread and (b'"' in raw or delimiter == " " or not is_read.any()):  # only numbers would show a wrong split
        return None
    values, others = np.empty(shape), np.empty((int(_OTHERS * math.prod(shape)), 4), np.int64)
    text = np.frombuffer(raw if raw.endswith(b"\n") else raw + b"\n", np.uint8)
    if (count := _fill(text, ord(delimiter), ord(mark), is_read, values, others)) < 0:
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
