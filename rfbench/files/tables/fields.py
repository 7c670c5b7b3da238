"""Single fields of text: what kind they are, and the numbers that they stand for."""

import math
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError

_REAL = r"(?:\d++(?:[.,]\d*+)?|[.,]\d++)(?:[eEdD][+-]?\d++)?"
_GROUPED = r"[1-9]\d{0,2}([ '.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?"
_COMPLEX = rf"{_REAL}(?:\s*+[+-][+-]?\s*+(?:{_REAL})?[ijIJ]|[ijIJ])?"
_NUMBER = re.compile(rf"\(?\s*+[+-]?(?:{_COMPLEX}|{_GROUPED})\s*+\)?", re.ASCII)
_ASCII = {0xFEE0 + ord(char): char for char in "+-.,0123456789"} | {0x2212: "-", 0x2019: "'"}  # full width; typeset
MINUS_SIGNS = "-\u2212\uff0d"
_ERRORS = r"#(n/?[adv]|[a-z/0]+[!?]|div/0|error|name|null|num|ref|value|unsaved:\w+)"  # of a spreadsheet, unlike #fff
_MISSING = re.compile(rf"|[+-]?(nan|inf|infinity)|na|n/a|null|none|<na>|{_ERRORS}|[-?.]", re.IGNORECASE)
_BARE_EXPONENT = re.compile(r"([+-]?\d*\.\d*)([+-]\d{3})", re.ASCII)  # Fortran leaves the E out of three digits
# Words for 0 and 1, as programs and spreadsheets in several languages write them.
_TRUTHS = [("false", "true"), ("f", "t"), ("no", "yes"), ("falsch", "wahr"), ("faux", "vrai"), ("falso", "verdadero")]
_TRUTH_VALUES = {word: float(value) for pair in _TRUTHS for value, word in enumerate(pair)}
_MOST = 0.9  # of a column's cells
_SHOWN = 40  # characters of a field in a message


class Stored(str):
    """A number that its file holds as one, so that no decimal mark bears on it."""


class Quoted(str):
    """Text that its file marks as such, though it may look like a gap or a number."""

    __slots__ = ()


def plain(field: str) -> str:
    """In ASCII's digits and signs, with the minus in front."""
    text = field if field.isascii() else field.translate(_ASCII)
    return f"-{text[:-1]}" if text.endswith("-") and text[0].isdigit() else text


def is_number(field: str) -> bool:
    return bool(_NUMBER.fullmatch(plain(field)))


def is_missing(field: str) -> bool:
    """Whether the cell is empty, or one of the words that programs write for a missing value."""
    return bool(_MISSING.fullmatch(field))


def is_text(field: str) -> bool:
    return not is_number(field) and not is_missing(field)


def is_truth(field: str) -> bool:
    return field.lower() in _TRUTH_VALUES


def is_whole(field: str) -> bool:
    return field.isascii() and field.isdecimal()


def are_stored_codes(fields: Sequence[str]) -> bool:
    """Whether the format holds them as text, though they are digits."""
    return bool(fields) and all(isinstance(field, Quoted) and is_whole(field) for field in fields)


def is_most(count: int, among: int) -> bool:
    """A rule that goes by most of a column's cells sees the same in a sample of them as in all."""
    return count > _MOST * among


def truth(field: str) -> float | None:
    return _TRUTH_VALUES.get(field.lower())


def truth_words(fields: Iterable[str]) -> tuple[str, ...]:
    """Those for 0 and 1, if the fields that are not missing are True or False, in one language."""
    words = Counter(field.lower() for field in fields)
    filled = sum(count for word, count in words.items() if not is_missing(word))
    pair = max(_TRUTHS, key=lambda pair: words[pair[0]] + words[pair[1]])
    count = words[pair[0]] + words[pair[1]]
    # Many F beside a few other letters are more likely women or grades.
    return pair if is_most(count, filled) and (count == filled or len(pair[0]) > 1) else ()


def counts_upwards(fields: Sequence[str], starts: Sequence[int] = (0, 1)) -> bool:
    """Whether the fields are 0, 1, 2, … or 1, 2, 3, …, as an index is."""
    return bool(fields) and any(all(field == str(k) for k, field in enumerate(fields, start)) for start in starts)


def folded(name: str) -> str:
    """Without its case, its spare spaces, and the differences between Unicode's forms of one letter."""
    return " ".join(unicodedata.normalize("NFKC", name).replace("\u2212", "-").split()).casefold()


def unmarked(name: str) -> str:
    """Without the mark of a comment."""
    return name.lstrip("#%/ \t")


def shown(field: str) -> str:
    return repr(field[:_SHOWN])


def loaded(lines: Iterable[str]) -> Array | None:
    """Lines of plain, finite numbers at NumPy's speed, or else None. NumPy reads a field whole or not at all."""
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        if np.isfinite(values := np.loadtxt(lines, comments=None, ndmin=2)).all():
            return values
    return None


def to_real(field: str, place: str) -> float:
    """For the formats that programs write: a decimal point, and perhaps Fortran's exponents."""
    bare = _BARE_EXPONENT.fullmatch(field)
    with suppress(ValueError):
        value = float(f"{bare[1]}e{bare[2]}" if bare else field.lower().replace("d", "e"))
        if math.isfinite(value) and field.isascii() and "_" not in field:
            return value
    raise InputValueError(f"{place}: {shown(field)} is not a finite real number with a decimal point")
