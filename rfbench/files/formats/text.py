"""Delimited text, in blocks of lines."""

import re
from collections.abc import Iterator
from itertools import pairwise

from rfbench.files.formats.comments import Shape, find_shape, is_marked, surely_table
from rfbench.files.formats.delimiter import Line, by_known_names, find_delimiter, split
from rfbench.files.formats.lines import BREAK, Lines
from rfbench.files.source import Opened
from rfbench.files.tables.cells import MOST_BLOCKS, Cells
from rfbench.files.tables.fields import unmarked
from rfbench.files.tables.layout import LEAST_SAMPLE
from rfbench.files.tables.table import Table

# The last is the byte-order mark of a UTF-8 file to which lines in Windows-1252 were added.
_LOOK_ALIKES = {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\ufeff": "", "\x1a": "", "ï»¿": ""}
_QUOTED = re.compile(r'(?<![^\n,;\t| ])"(?:[^"]++|"")*+"(?![^\n,;\t| ])')
_TWO_NUMBERS = re.compile(r"[\n,;\t|][-+.\d]+[,;\t|][-+.\d]+[\n,;\t|]")
_MOST_JOINED = 2**20  # characters in which a quote's end is looked for


def read_delimited(opened: Opened, pieces: Iterator[str]) -> Table:
    blocks, dialect = blocks_of(pieces), opened.dialect
    lines = sorted({*_first_lines(blocks), *_first_lines(blocks[::-1])})
    sure = surely_table(lines, dialect)
    delimiter = by_known_names(dialect, lines) or find_delimiter(opened, sure)
    for block in blocks:
        block.delimiter = delimiter
    shape = find_shape(lines, sure, delimiter, dialect)
    comments = _cleaned(opened, blocks, shape, _empty_rows(shape, sure))
    first = min((line.number for line in lines if line.number not in comments), default=0)
    if below := [number for number in comments if number > first]:
        opened.note(f"skipped {len(below)} comment line(s), the first in line {below[0]}")
    above = comments.get(first - 1, "")
    table = Cells(opened, blocks, split(unmarked(above), delimiter) if above and "sep=" not in above else None)
    table.delimiter = delimiter
    return table


def _empty_rows(shape: Shape, lines: list[Line]) -> range:
    """Where a blank line is a row with an empty cell: in a single column, unless each of its lines has one below."""
    is_spaced = len(lines) > 2 and all(b.number - a.number > 1 for a, b in pairwise(lines))
    if not shape.dialect.every_row or shape.width > 1 or not lines or is_spaced:
        return range(0)
    return range(lines[0].number, lines[-1].number)


def _cleaned(opened: Opened, blocks: list[Lines], shape: Shape, empty_rows: range) -> dict[int, str]:
    """The comments that the blocks have lost, by their lines."""
    found = [block.clean(shape, empty_rows) for block in blocks]
    if remarks := sum(count for _, count in found):
        opened.note(f"ignored what follows # at the end of {remarks} line(s)")
    return {number: text for comments, _ in found for number, text in comments}


def blocks_of(pieces: Iterator[str]) -> list[Lines]:
    blocks, first = [], 1
    for text in pieces:
        while '"' in text and text.count('"') % 2 and len(text) < _MOST_JOINED and (more := next(pieces, "")):
            text += more
        joined = 0  # line breaks within fields
        for odd, usual in _LOOK_ALIKES.items():
            text = text.replace(odd, usual)
        if '"' in text and "\n" in "".join(text.split('"')[1::2]):
            whole, text = text, _QUOTED.sub(_joined, text)
            joined = whole.count("\n") - text.count("\n")
        blocks.append(Lines(first, text))
        first += blocks[-1].breaks + joined
    return blocks


def _joined(quoted: re.Match[str]) -> str:
    """A stray quote must not swallow rows of numbers."""
    return quoted[0] if _TWO_NUMBERS.search(quoted[0]) else quoted[0].replace("\n", BREAK)


def _first_lines(blocks: list[Lines]) -> list[Line]:
    """Enough of them that are no comments, if there are any."""
    lines: list[Line] = []
    plain = 0
    for block in blocks[:MOST_BLOCKS]:
        lines += (more := list(block.lines()))
        if (plain := plain + sum(not is_marked(line.text) for line in more)) >= LEAST_SAMPLE:
            break
    return lines
