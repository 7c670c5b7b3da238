"""Delimited text, in blocks of lines."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from rfbench.files.formats.comments import Shape, find_shape, is_marked, may_have_any, surely_table
from rfbench.files.formats.delimiter import SPACES, Line, by_known_names, find_delimiter, split
from rfbench.files.source import Opened
from rfbench.files.tables.cells import MOST_BLOCKS, Block, Cells
from rfbench.files.tables.fields import unmarked
from rfbench.files.tables.layout import LEAST_SAMPLE, Row
from rfbench.files.tables.reader import SWAP, Reader
from rfbench.files.tables.table import Table
from rfbench.solver.inner.engines.kernels import import_compiled
from rfbench.solver.model.arrays import Array

_LOOK_ALIKES = {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\ufeff": "", "\x1a": ""}
_QUOTED = re.compile(r'(?<![^\n,;\t| ])"(?:[^"]++|"")*+"(?![^\n,;\t| ])')
_TWO_NUMBERS = re.compile(r"[\n,;\t|][-+.\d]+[,;\t|][-+.\d]+[\n,;\t|]")
_BLANK = re.compile(rb"\n[ \t]+\n")
_PLAIN_NUMBERS = "rfbench.files.formats.plain_numbers"
_BREAK = "\v"  # stands for a line break within a field
_MOST_JOINED = 2**20  # characters in which a quote's end is looked for


class Lines(Block):
    """It is held as UTF-8, in which one wide character does not widen the rest."""

    delimiter = ","

    def __init__(self, first: int, text: str) -> None:
        self.first, self.blanks = first, []
        self._hold(text)

    def _hold(self, text: str) -> None:
        self._raw = text.encode()
        ends = np.flatnonzero(np.frombuffer(self._raw + b"\n", np.uint8) == ord("\n"))
        self.breaks, self.size = ends.size - 1, int(np.count_nonzero(np.diff(ends, prepend=-1) > 1))

    def _numbered(self) -> Iterator[Line]:
        number = self.first
        for text in self._raw.decode().removesuffix("\n").split("\n"):
            yield Line(number, text)
            number += 1 + text.count(_BREAK)

    def _is_blank(self, text: str) -> bool:
        """Tabs alone may be a row of empty cells."""
        return not text.strip() and not (self.delimiter == "\t" and "\t" in text)

    def lines(self) -> Iterator[Line]:
        """Those that are not blank."""
        return (Line(n, text.replace(_BREAK, " ")) for n, text in self._numbered() if not self._is_blank(text))

    def rows(self) -> list[Row]:
        return [Row(number, split(line, self.delimiter)) for number, line in self.lines()]

    def may_hold(self, hints: Sequence[str]) -> bool:
        raw = self._raw.lower()
        return any(hint.encode() in raw for hint in hints if hint != self.delimiter or b'"' in raw)

    def may_fill(self, from_end: int) -> bool:
        return self._raw.count(f"{self.delimiter * from_end}\n".encode()) < self.size

    def clean(self, shape: Shape, empty_rows: range) -> tuple[list[Line], int]:
        """Take out the comments, which it returns, and the remarks, which it counts.

        A blank line among the `empty_rows` becomes a row with an empty cell.
        """
        has_blanks = self.size < self.breaks or self._has_blank_spaces()
        if not has_blanks and not may_have_any(self._raw):
            return [], 0
        comments, remarks, texts = list[Line](), 0, []
        for line in self._numbered():
            text = shape.without_remark(line.text)
            if self._is_blank(text):
                text = '""' if line.number in empty_rows else ""
                self.blanks += [line.number] * (not text)
            elif shape.is_comment(line):
                text = ""
                comments.append(line)
            remarks += bool(text and line.text.strip()) and text != line.text
            texts.append(text + "\n" * (1 + line.text.count(_BREAK) - text.count(_BREAK)))
        self._hold("".join(texts))
        return comments, remarks

    def _has_blank_spaces(self) -> bool:
        return (b" " in self._raw or b"\t" in self._raw) and bool(_BLANK.search(b"\n" + self._raw))

    def parsed(self, batch: Sequence["Lines"], reader: Reader, unread: set[int], width: int) -> Array | None:
        raw, delimiter = b"".join(block._raw for block in batch), self.delimiter
        shape = sum(block.size for block in batch), width
        if reader.forms.keys() <= unread:  # loading pandas takes longer than this does for 50 MB
            values: Array | None = import_compiled(_PLAIN_NUMBERS).parsed(raw, delimiter, reader.mark, unread, shape)
            if values is not None:
                return values
        if reader.mark == ",":  # commas and points change places, so that a point is no number
            raw, delimiter = raw.translate(bytes.maketrans(b".,", b",.")), delimiter.translate(SWAP)
        converters: dict[int, Any] = {column: cache(partial(_converted, reader, column)) for column in reader.forms}
        values = _read_csv(raw, delimiter, converters := converters | dict.fromkeys(unread, len))
        if values is None or values.shape != shape:
            return None
        # pandas fills up a short row with empty cells, which only a column of plain numbers refuses.
        if width - 1 in converters and _count_cells(raw, delimiter, len(values)) != values.size:
            return None
        values[:, list(unread)] = np.nan
        return None if len(converters) == width and np.isnan(values).all(axis=1).any() else values  # maybe an empty row


def _count_cells(raw: bytes, delimiter: str, rows: int) -> int:
    bare = b"x".join(raw.split(b'"')[::2]) if b'"' in raw else raw
    return len(bare.split()) if delimiter == SPACES else bare.count(delimiter.encode()) + rows


def _converted(reader: Reader, column: int, field: str) -> complex:
    return reader(column, (field if reader.mark == "." else field.translate(SWAP)).strip())


def _read_csv(raw: bytes, delimiter: str, converters: dict[int, Any]) -> Array | None:
    """None unless all other columns are plain numbers. pandas is left nothing to guess."""
    import pandas as pd

    is_exact = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)  # before that, its default rounds wrongly
    try:
        with warnings.catch_warnings(action="ignore"):
            frame = pd.read_csv(
                io.BytesIO(raw),
                sep=r"\s+" if delimiter == SPACES else delimiter,
                dtype=float,
                converters=converters,
                engine="c",
                header=None,
                na_filter=False,
                skipinitialspace=True,
                low_memory=False,
                **{} if is_exact else {"float_precision": "round_trip"},
            )
    except (ValueError, IndexError):
        return None
    return np.asarray(np.require(frame.to_numpy(), requirements="W"))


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
    return quoted[0] if _TWO_NUMBERS.search(quoted[0]) else quoted[0].replace("\n", _BREAK)


def _first_lines(blocks: list[Lines]) -> list[Line]:
    """Enough of them that are no comments, if there are any."""
    lines: list[Line] = []
    plain = 0
    for block in blocks[:MOST_BLOCKS]:
        lines += (more := list(block.lines()))
        if (plain := plain + sum(not is_marked(line.text) for line in more)) >= LEAST_SAMPLE:
            break
    return lines
