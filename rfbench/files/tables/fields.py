"""Single fields of text: what kind they are, and the numbers that they stand for."""

import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

import numpy as np

from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError

_REAL = r"(?:\d++(?:[.,]\d*+)?|[.,]\d++)(?:[eEdD][+-]?\d++)?"
_NUMBER = re.compile(rf"\(?\s*+(?:[+-]?{_REAL}(?:\s*+[+-][+-]?\s*+(?:{_REAL})?[ijIJ]|[ijIJ])?)\s*+\)?", re.ASCII)
_MISSING = re.compile(r"|[+-]?(nan|inf|infinity)|na|n/a|null|none|<na>|#[a-z/0]+[!?]?|[-?.]", re.IGNORECASE)
_PYTHONIC = str.maketrans(",iIJdD", ".jjjee", " \t\n\r\f\v()")
_BARE_EXPONENT = re.compile(r"([+-]?\d*\.\d*)([+-]\d{3})", re.ASCII)  # Fortran leaves the E out of three digits
# Words for 0 and 1, as programs and spreadsheets in several languages write them.
_TRUTHS = [("false", "true"), ("f", "t"), ("no", "yes"), ("falsch", "wahr"), ("faux", "vrai"), ("falso", "verdadero")]
_TRUTH_WORDS = {word for pair in _TRUTHS for word in pair}
_SHOWN = 40  # characters of a field in a message


def is_number(field: str) -> bool:
    return bool(_NUMBER.fullmatch(field))


def is_missing(field: str) -> bool:
    """Whether the cell is empty, or one of the words that programs write for a missing value."""
    return bool(_MISSING.fullmatch(field))


def is_text(field: str) -> bool:
    return not is_number(field) and not is_missing(field)


def is_truth(field: str) -> bool:
    return field.lower() in _TRUTH_WORDS


def is_whole(field: str) -> bool:
    return field.isascii() and field.isdecimal()


def truth_values(fields: Iterable[str]) -> dict[str, str] | None:
    """The digit for each word, if all that are not missing are True or False, in one language."""
    words = {field for field in set(fields) if not is_missing(field)}
    for pair in _TRUTHS:
        if words and all(word.lower() in pair for word in words):
            return {word: str(pair.index(word.lower())) for word in words}
    return None


def counts_upwards(fields: Sequence[str], starts: Sequence[int] = (0, 1)) -> bool:
    """Whether the fields are 0, 1, 2, … or 1, 2, 3, …, as an index is."""
    return bool(fields) and any(all(field == str(k) for k, field in enumerate(fields, start)) for start in starts)


def shown(field: str) -> str:
    return repr(field[:_SHOWN])


def loaded(lines: Iterable[str], delimiter: str | None = None) -> Array | None:
    """Lines of plain, finite numbers at NumPy's speed, or else None. NumPy reads a field whole or not at all."""
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        values = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
        if np.isfinite(values).all():
            return values
    return None


def to_number(field: str, refusal: Callable[[str], Exception]) -> float | complex:
    """A comma marks decimals. `refusal` makes the error from its cause."""
    if not field:
        cause = "the cell is empty"
    elif not is_number(field):
        cause = f"{shown(field)} is {'a missing or infinite value' if is_missing(field) else 'not a number'}"
    elif field.startswith("(") and not re.search("[ijIJ]", field):
        cause = f"the brackets in {shown(field)} may mean a negative number; write its sign instead"
    else:
        text, cause = field.translate(_PYTHONIC).replace("+-", "-"), f"{shown(field)} is not a number"
        with suppress(ValueError):
            if np.isfinite(value := complex(text) if "j" in text else float(text)):
                return value
            cause = f"{shown(field)} is too large for a double"
    raise refusal(cause)


def to_real(field: str, place: str) -> float:
    """For the formats that programs write: a decimal point, and perhaps Fortran's exponents."""
    bare = _BARE_EXPONENT.fullmatch(field)
    value = to_number(f"{bare[1]}e{bare[2]}" if bare else field, lambda cause: InputValueError(f"{place}: {cause}"))
    if isinstance(value, complex) or "," in field:
        raise InputValueError(f"{place}: {shown(field)} is not a real number with a decimal point")
    return value
