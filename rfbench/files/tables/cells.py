"""Rows of fields, from text or a sheet. The first and last blocks decide the layout, and a parser reads the rest."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import accumulate, groupby, islice, pairwise
from operator import itemgetter
from statistics import mode
from typing import Any

import numpy as np

from rfbench.files.memory import require_memory
from rfbench.files.source import Opened
from rfbench.files.tables import index
from rfbench.files.tables.grid import Grid
from rfbench.files.tables.layout import LEAST_SAMPLE, Row, find_layout, has_value, require_one_width
from rfbench.files.tables.reader import Reader
from rfbench.solver.model.arrays import Array

_CELL_BYTES = 18  # in the matrix of all columns, in that of D, and while they are checked
# A parser takes so many cells at a time, in rows enough to be worth its work on each column. Fewer are left to Python.
_BATCH_CELLS, _BATCH_ROWS = 250_000, 500
_BATCH_BYTES = 50  # for each cell of a batch
MOST_BLOCKS = 300  # in a sample


class Block:
    """At most `size` rows, from the line `first` on. The lines `blanks` are none of them."""

    def __init__(self, rows: list[Row]) -> None:
        self._rows, self.first, self.size = rows, 0, len(rows)
        self.blanks = [line for a, b in pairwise(rows) for line in range(a.number + 1, b.number)]

    def rows(self) -> list[Row]:
        return self._rows

    def may_hold(self, hints: Sequence[str]) -> bool:
        """False only if no cell holds one, in lower case."""
        return True

    def may_fill(self, from_end: int) -> bool:
        """False only if so many last cells of each row are empty."""
        return True

    def parsed(self, batch: Sequence[Any], reader: Reader, unread: set[int], width: int) -> Array | None:
        """The numbers of blocks of this kind, if pandas can find them. Those of the `unread` are NaN."""
        return None


class Cells(Grid):
    def __init__(self, opened: Opened, blocks: Sequence[Block], comment: list[str] | None = None) -> None:
        tail, count = _sampled(reversed(blocks), None)
        head, seen = _sampled(blocks[: len(blocks) - count], mode(len(row.fields) for row in tail) if tail else None)
        is_filled = partial(_is_filled, blocks[seen : len(blocks) - count])
        names, body, doubt, self._fields = find_layout(opened, head + tail, comment, is_filled)
        super().__init__(opened, len(body[0].fields))
        self.names, self.doubt, self._blocks, self._first = names, doubt, blocks, body[0].number
        last = sum(row.number >= tail[0].number for row in body) if tail else 0
        if last == len(body) and seen + count < len(blocks):
            raise opened.error("has no rows of numbers near its start")
        self._columns = [
            *zip(*(row.fields for row in body), strict=True),
            *[("",) * len(body)] * (self._fields - self.width),
        ]
        self._parsed: dict[str, Array] = {}
        self._empty = {line for block in blocks for line in block.blanks}
        self.size = len(self._matrix(self.readers[self.marks(range(self.width))[0]]))
        self.ends = [*range(len(body) - last), *range(self.size - last, self.size)]
        if self.names and len(self.names) < self.width:
            self.names = index.completed(self, self.names)
        self._tell_of_empty_lines(head + tail)

    def _tell_of_empty_lines(self, ends: list[Row]) -> None:
        """Those below the header. Blank lines at the end of the file were never rows."""
        header = max((row.number for row in ends if row.number < self._first and any(row.fields)), default=self._first)
        empty = self._empty | {row.number for row in ends if row.number < self._first and not any(row.fields)}
        if skipped := [line for line in empty if header < line <= ends[-1].number]:
            self.opened.note(f"skipped {len(skipped)} empty line(s), the first in line {min(skipped)}")

    @property
    def has_fractions(self) -> bool:
        return any("." in cell or "," in cell for _, cell in self.search(range(self.width), ".,"))

    def search(self, columns: Sequence[int], hints: Sequence[str]) -> Iterator[tuple[int, str]]:
        for block, start in zip(self._blocks, self._starts, strict=False):
            if block.may_hold(hints):
                yield from ((k, row.fields[c]) for k, row in enumerate(self._body(block), start) for c in columns)

    def is_all_numbers(self, column: int) -> bool:
        """A look at the cells that were read, without a copy of them."""
        return any(np.isfinite(values[:, column]).all() for values in self._parsed.values())

    def _ends(self, column: int) -> Sequence[str]:
        return self._columns[column]

    def _whole(self, columns: Sequence[int]) -> Iterable[Sequence[str]]:
        rows = ([row.fields[column] for column in columns] for block in self._blocks for row in self._body(block))
        return zip(*rows, strict=True) if columns else ()

    def _read(self, columns: Sequence[int], reader: Reader) -> Array:
        return self._matrix(reader)[:, np.array(columns, int)]

    def row(self, row: int, column: int = 0) -> tuple[str, str]:
        place = bisect_right(self._starts, row) - 1
        number, fields = self._body(self._blocks[place])[row - self._starts[place]]
        return f"line {number}", fields[column]

    def forget(self) -> None:
        self._parsed.clear()

    def _body(self, block: Block) -> list[Row]:
        """The rule *empty row*. In a single column, an empty cell is a missing value."""
        rows, keeps = [row for row in block.rows() if row.number >= self._first], self.opened.dialect.every_row
        body = [row for row in rows if keeps or len(row.fields) == 1 or any(row.fields)]
        if len(body) < len(rows):
            self._empty |= {row.number for row in rows} - {row.number for row in body}
        require_one_width(self.opened, body, self._fields)
        return body

    def _matrix(self, reader: Reader) -> Array:
        """Of all columns. Each lies in one piece, as pandas gives them and as they are taken."""
        if reader.mark in self._parsed:
            return self._parsed[reader.mark]
        shape = sum(block.size for block in self._blocks), self._fields
        rows = max(_BATCH_CELLS // self._fields, _BATCH_ROWS)
        require_memory(self, (_CELL_BYTES * shape[0] + _BATCH_BYTES * min(rows, shape[0])) * shape[1])
        values, self._starts = np.empty(shape, order="F"), [0]
        for part, sizes in self._parts(reader, rows if values.size > _BATCH_CELLS else None):
            values, start = values.astype(np.result_type(values, part), copy=False), self._starts.pop()
            values[start : start + len(part)] = part
            self._starts += accumulate(sizes, initial=start)
        self._parsed[reader.mark] = values[: self._starts[-1]]
        return self._parsed[reader.mark]

    def _parts(self, reader: Reader, rows: int | None) -> Iterator[tuple[Array, list[int]]]:
        """The numbers of some blocks, and the rows of each.

        Only a batch with a new kind of odd cell, or an odd row, goes cell by cell.
        """
        unread = set(filter(self.holds_text, range(self.width)))
        sizes = [block.size for block in self._blocks]
        numbers = [
            end // (rows or 1) if b.first > self._first else -1
            for b, end in zip(self._blocks, accumulate(sizes), strict=True)
        ]
        for number, pairs in groupby(zip(numbers, self._blocks, strict=True), itemgetter(0)):
            batch = [block for _, block in pairs]
            values = batch[0].parsed(batch, reader, unread, self._fields) if rows and number >= 0 else None
            if values is not None:
                yield values, [block.size for block in batch]
                continue
            for body in map(self._body, batch):
                numbers_read = [[reader(*cell) for cell in enumerate(row.fields)] for row in body]
                yield np.array(numbers_read).reshape(-1, self._fields), [len(body)]


def _is_filled(blocks: Sequence[Block], column: int, width: int) -> bool:
    rows = (row.fields for block in blocks if block.may_fill(width - column) for row in block.rows())
    return any(len(fields) == width and fields[column] for fields in rows)


def _sampled(blocks: Iterable[Block], width: int | None) -> tuple[list[Row], int]:
    """The rows of as many blocks as it takes to see some values in rows of that `width`; and how many that is."""
    rows: list[Row] = []
    count = seen = 0
    for block in islice(blocks, MOST_BLOCKS):
        rows, count = rows + (more := block.rows()), count + 1
        seen += sum(len(fields) == (width or len(fields)) and has_value(fields) for _, fields in more)
        if seen >= LEAST_SAMPLE:
            break
    return sorted(rows), count
