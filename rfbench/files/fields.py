"""From the bytes of a text file to rows of fields, and from fields to numbers."""

import codecs
import csv
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError

SPACES = " "  # as a delimiter: any run of white space

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LOOK_ALIKES = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": None, "\x1a": None})
_REAL = r"(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][+-]?\d+)?"
_NUMBER = re.compile(rf"\(?\s*(?:[+-]?{_REAL}(?:\s*[+-][+-]?\s*(?:{_REAL})?[ijIJ]|[ijIJ])?)\s*\)?", re.ASCII)
_MISSING = re.compile(r"|[+-]?(nan|inf|infinity)|na|n/a|null|none|<na>|#[a-z/0]+[!?]?|[-?.]", re.IGNORECASE)
_PYTHONIC = str.maketrans(",iIdD", ".jjee", " ()")


class Line(NamedTuple):
    number: int
    text: str


class Row(NamedTuple):
    number: int  # of the line in the file
    fields: list[str]


def read_lines(path: Path, notes: list[str]) -> list[Line]:
    """The lines that are not blank."""
    lines = re.split(r"\r\n|\r|\n", _decode(path, notes).translate(_LOOK_ALIKES))
    return [Line(number, text) for number, text in enumerate(lines, 1) if text.strip()]


def _decode(path: Path, notes: list[str]) -> str:
    raw = path.read_bytes()
    encoding = next((name for bom, name in _BOMS.items() if raw.startswith(bom)), "utf-8")
    head = raw[:200]
    if encoding == "utf-8" and head.count(0) > len(head) / 4:  # UTF-16 without a byte-order mark
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputValueError(f"{path} is damaged {encoding.upper()} text, or not text at all") from error
        text = raw.decode("cp1252", errors="replace")
        notes.append(f"{path} is not UTF-8, so its names were read as Windows-1252")
    if "\0" in text:
        raise InputValueError(f"{path} is not text, nor .npy, .npz, .mat or Matrix Market; save it as one of these")
    return text


def split(line: Line, delimiter: str) -> Row:
    text = " ".join(line.text.split()) if delimiter == SPACES else line.text
    if '"' in text:
        fields = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    else:
        fields = text.split(delimiter)
    return Row(line.number, [field.strip() for field in fields])


def is_number(field: str) -> bool:
    return bool(_NUMBER.fullmatch(field))


def is_missing(field: str) -> bool:
    """Whether the cell is empty, or one of the words that programs write for a missing value."""
    return bool(_MISSING.fullmatch(field))


def is_text(field: str) -> bool:
    return not is_number(field) and not is_missing(field)


def is_data(fields: list[str]) -> bool:
    """Numbers, after a label perhaps. The first fifty tell, however wide the row."""
    return any(map(is_number, fields)) and not any(map(is_text, fields[1:51]))


def counts_upwards(fields: list[str]) -> bool:
    """Whether the fields are 0, 1, 2, … or 1, 2, 3, …, as an index is."""
    return bool(fields) and any(fields == [str(start + k) for k in range(len(fields))] for start in (0, 1))


def to_numbers(path: Path, rows: list[Row], skip: int) -> Array:
    """The fields after the first `skip` of each row. Complex if any is written as complex."""
    lines = ["\t".join(row.fields[skip:]).replace(",", ".") or "nan" for row in rows]  # loadtxt skips an empty line
    with suppress(ValueError):
        values = np.loadtxt(lines, delimiter="\t", comments=None, ndmin=2)
        if values.shape == (len(rows), len(rows[0].fields) - skip) and np.isfinite(values).all():
            return values
    # One field at a time, to read complex numbers or to name the field at fault.
    return np.array(
        [
            [_number(field, f"{path}, line {n}, column {k}") for k, field in enumerate(fields[skip:], skip + 1)]
            for n, fields in rows
        ]
    )


def _number(field: str, place: str) -> float | complex:
    if not field:
        raise InputValueError(f"{place}: the cell is empty")
    if field.startswith("(") and not re.search("[ijIJ]", field):
        raise InputValueError(
            f"{place}: the brackets in {field[:40]!r} may mean a negative number; write its sign instead"
        )
    if not is_number(field):
        kind = "a missing or infinite value" if is_missing(field) else "not a number"
        raise InputValueError(f"{place}: {field[:40]!r} is {kind}")
    text = field.translate(_PYTHONIC).replace("+-", "-").replace("J", "j")
    try:
        value = complex(text) if "j" in text else float(text)
    except ValueError:
        raise InputValueError(f"{place}: {field[:40]!r} is not a number") from None
    if not np.isfinite(value):
        raise InputValueError(f"{place}: {field[:40]!r} is too large for a double")
    return value
