"""Which character separates the fields of a text file, given that a comma may also mark decimals."""

import csv
import re
from contextlib import suppress
from typing import NamedTuple

from rfbench.files.source import Dialect, Opened
from rfbench.files.tables.fields import Quoted, counts_upwards, is_missing, is_number, is_truth, is_whole, shown
from rfbench.files.tables.layout import is_asked

SPACES = " "  # any run of white space
_NONE = "\x1f"  # for a single column
_UNMISTAKABLE = (";", "\t", "|")
_ONE_DECIMAL_COMMA = re.compile(r"[+-]?\d+(,\d+)?([eE][+-]?\d+)?")
# The parser drops quotes, so a word for a gap that has them, such as "NA", gets a mark to pass through it.
_SHORT_QUOTE, _QUOTED = re.compile(r'(?<!")"([-+]?[#<nNiI][^"\s,;|]{1,8}|[-?.])"(?!")'), "\x01"
_LINES, _FIELDS = 20, 200  # the last lines tell, which are data even if there is a title; and their first fields


class Line(NamedTuple):
    number: int
    text: str


def split(text: str, delimiter: str) -> list[str]:
    text = " ".join(text.split()) if delimiter == SPACES else text
    if '"' in text:
        with suppress(csv.Error):
            marked = _SHORT_QUOTE.sub(lambda word: f'"{_QUOTED}{word[0][1:]}' if is_missing(word[1]) else word[0], text)
            fields = next(csv.reader([marked], delimiter=delimiter, skipinitialspace=True))
            return [Quoted(f[1:]) if f[:1] == _QUOTED else f.replace(_QUOTED, "").strip() for f in fields] or [""]
    return [field.strip() for field in text.split(delimiter)]


def by_known_names(dialect: Dialect, lines: list[Line]) -> str | None:
    """The rows to predict may have no number, but their header has a model's names. A single name has no delimiter."""
    if dialect.delimiter or not dialect.every_row:
        return None
    for place, line in enumerate(lines[:_LINES]):
        if is_asked(dialect, split(line.text, _NONE)):
            return None if _are_labelled([below.text for below in lines[place + 1 :][:_LINES]]) else _NONE
        for mark in (*_UNMISTAKABLE, ","):
            if len(names := split(line.text, mark)) > 1 and is_asked(dialect, names) and _is_used(mark, lines[place:]):
                return mark
    return None


def _is_used(mark: str, lines: list[Line]) -> bool:
    """Not only in a title."""
    return 2 * sum(mark in line.text for line in lines) >= len(lines)


def _are_labelled(texts: list[str]) -> bool:
    """As R writes rows, with an index that the header leaves out."""
    firsts = [text.split()[0] for text in texts if len(text.split()) == 2]
    return all(re.match(r'"[^"]*"[,;|\s]+\S', text) for text in texts) or (
        len(firsts) == len(texts) and counts_upwards(firsts, [1])
    )


def find_delimiter(opened: Opened, lines: list[Line]) -> str:
    """The rule *most numbers*: a wrong delimiter leaves a single field, or pieces that are no numbers."""
    if opened.dialect.delimiter:
        return opened.dialect.delimiter
    sample = [line.text for line in lines[-_LINES:]]
    counts = {mark: [_values(text, mark) for text in sample] for mark in (*_UNMISTAKABLE, ",", SPACES)}
    rows = {mark: sum(map(bool, counts[mark])) for mark in counts}
    # Commas and spaces also occur inside fields, so they must give far more rows than another mark to beat it.
    best = max(_UNMISTAKABLE, key=lambda mark: sum(counts[mark]))
    if not rows[best] or rows[best] + len(sample) / 2 < max(rows.values()):
        best = max((",", SPACES), key=lambda mark: (rows[mark] + 1 >= max(rows.values()), sum(counts[mark])))
    singles = sum(is_number(split(text, _NONE)[0]) or is_truth(text.strip()) for text in sample)
    if not rows[best] or (best == "," and _is_decimal_comma(opened, lines)):
        return _NONE
    return _NONE if _is_title_only(counts[best], singles) or _has_thousands(opened, sample, best) else best


def _values(text: str, mark: str) -> int:
    """Between commas, 12 345 is more likely the end of one number and the start of the next."""
    fields = split(text, mark)
    counted = (field for field in fields[:_FIELDS] if mark != "," or not re.search(r"\d \d", field))
    return sum(is_number(field) or is_truth(field) for field in counted) if len(fields) > 1 else 0


def _has_thousands(opened: Opened, sample: list[str], mark: str) -> bool:
    """Whether the mark only groups the digits of a single column, as in 1 350,5."""
    data = [text.strip() for text in sample if re.match(r"\s*[-+]?\d", text)]
    if len(data) < 3 or not all(map(is_number, data)):
        return False
    is_vector = opened.dialect.vector and mark == SPACES and not opened.dialect.index_column
    firsts = [text.split()[0] for text in data]
    is_indexed = is_whole(firsts[0]) and counts_upwards(firsts, [int(firsts[0])])
    return len({text.count(mark) for text in data}) > 1 or (is_vector and not is_indexed)


def _is_title_only(counts: list[int], singles: int) -> bool:
    """Whether the mark only splits lines above a single column."""
    return singles > 0 and not any(counts[-singles:])


def _is_decimal_comma(opened: Opened, lines: list[Line]) -> bool:
    """The rule *one comma*: lines such as 1,5 are two whole numbers, or one with a decimal comma."""
    dialect = opened.dialect
    start = next((k for k, line in enumerate(lines) if re.match(r"\s*[+-]?\d", line.text)), len(lines))
    data = [line.text.strip() for line in lines[start:]]
    if not data or any(re.search(r"\d", text) and not _ONE_DECIMAL_COMMA.fullmatch(text) for text in data):
        return False
    if dialect.decimal == ".":
        return False
    if any(re.search(r",0\d|^-0,|\de", text, re.IGNORECASE) for text in data):  # no whole number is written so
        return True
    if start and len(split(lines[start - 1].text, ",")) == 2:  # a header of two names
        return False
    if dialect.decimal == ",":
        return True
    if not dialect.vector:
        if all("," in text for text in data):
            opened.note("read two columns of whole numbers; if it has one with decimal commas, pass --decimal ,")
        return False
    indexed = counts_upwards([text.partition(",")[0] for text in data])
    if indexed and len(data) > 2 and dialect.index_column is None:
        cause = f"{shown(data[0])} may be an index and a value, or have a decimal comma"
        raise opened.error(f"{cause}; pass --index-column or --decimal ,", lines[start].number)
    return len(data) > 1 and not (indexed and dialect.index_column)
