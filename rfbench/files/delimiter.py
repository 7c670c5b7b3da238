"""Which character separates the fields of a text file, given that a comma may also mark decimals."""

import re
from pathlib import Path

from rfbench.files.fields import SPACES, Line, counts_upwards, is_data, is_number, split
from rfbench.solver.model.errors import InputValueError

_UNMISTAKABLE = (";", "\t", "|")
_NONE = "\x1f"  # for a single column
_ONE_DECIMAL_COMMA = re.compile(r"[+-]?\d+(,\d+)?([eE][+-]?\d+)?")


def find_delimiter(path: Path, lines: list[Line], vector: bool, index_column: bool | None, notes: list[str]) -> str:
    """The one that makes rows of numbers out of the last lines, which are data even if there is a title."""
    sample = lines[-20:]
    rows = {mark: [split(line, mark).fields for line in sample] for mark in (*_UNMISTAKABLE, ",", SPACES)}
    # A wrong delimiter leaves a single field, or pieces that are no numbers.
    scores = {mark: sum(len(fields) > 1 and is_data(fields) for fields in rows[mark]) for mark in rows}
    best = max(scores, key=lambda mark: scores[mark] + (mark in _UNMISTAKABLE and scores[mark] > 0) * len(sample) / 2)
    singles = sum(is_number(split(line, _NONE).fields[0]) for line in sample)
    if not scores[best] and not singles:  # text among the numbers: split so that the error can point at it
        return max(rows, key=lambda mark: sum(is_number(field) for fields in rows[mark] for field in fields))
    if best == "," and scores[best]:
        return _NONE if _is_one_column(path, lines, vector, index_column, notes) else ","
    return best if scores[best] > (singles if best == SPACES else 0) else _NONE


def _is_one_column(path: Path, lines: list[Line], vector: bool, index_column: bool | None, notes: list[str]) -> bool:
    """Lines such as 1,5 are two whole numbers, or one with a decimal comma."""
    start = next((k for k, line in enumerate(lines) if re.match(r"\s*[+-]?\d", line.text)), len(lines))
    data = [line.text.strip() for line in lines[start:]]
    if not data or any(re.search(r"\d", text) and not _ONE_DECIMAL_COMMA.fullmatch(text) for text in data):
        return False
    if any(re.search(r",0\d|^-0,|\de", text, re.IGNORECASE) for text in data):  # no whole number is written so
        return True
    if start and len(split(lines[start - 1], ",").fields) == 2:  # a header of two names
        return False
    if not vector:
        if all("," in text for text in data):
            notes.append(f"{path} was read as two columns of whole numbers, not one with decimal commas")
        return False
    indexed = counts_upwards([text.partition(",")[0] for text in data])
    if indexed and len(data) > 2 and index_column is None:
        cause = f"{data[0]!r} may be an index and a value, or a decimal comma"
        raise InputValueError(f"{path}, line {lines[start].number}: {cause}; pass --index-column or --no-index-column")
    return len(data) > 1 and not (indexed and index_column)
