"""Columns of cells, in any format: which decimal mark they have, and what is wrong with them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from rfbench.files.source import Opened
from rfbench.files.tables.fields import MINUS_SIGNS, Stored, is_missing, is_number, is_text, plain, shown, truth_words
from rfbench.files.tables.reader import SWAP, Reader
from rfbench.files.tables.table import Table
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError

_WITNESSES = 1000  # cells that are asked for the decimal mark
_MOST_FAULTS = 12  # columns in a message


class Grid(Table, ABC):
    """A format gives the abstract parts, for all of its `size` rows. `ends` are the rows of a sample."""

    size: int
    ends: Sequence[int]
    delimiter: str | None = None  # of a text file
    stored_indices = 0  # how many of the first columns the format itself calls an index
    implied_labels: Iterable[object] = ()  # of the rows, if it has an index that is no column

    def __init__(self, opened: Opened, width: int) -> None:
        super().__init__(opened, None)
        self.width, self.skipped = width, list[int]()
        self.decimal = opened.dialect.decimal  # the mark that holds where the cells allow both
        self.readers = {mark: Reader(mark, self.sample) for mark in ".,"}

    @abstractmethod
    def _ends(self, column: int) -> Sequence[str]:
        """Its cells in the rows `ends`."""

    @abstractmethod
    def _whole(self, columns: Sequence[int]) -> Iterable[Sequence[str]]:
        """All cells of each."""

    @abstractmethod
    def _read(self, columns: Sequence[int], reader: Reader) -> Array: ...

    @abstractmethod
    def row(self, row: int, column: int = 0) -> tuple[str, str]:
        """What the file calls it, and its text in that column."""

    @property
    def shape(self) -> tuple[int, ...]:
        return self.size - len(self.skipped), self.width

    @property
    def rows(self) -> Array:
        """Those that are not `skipped`."""
        return np.delete(np.arange(self.size), self.skipped)

    def sample(self, column: int) -> Sequence[str]:
        cells = self._ends(column)
        return [c for k, c in zip(self.ends, cells, strict=True) if k not in self.skipped] if self.skipped else cells

    def texts(self, *columns: int) -> list[list[str]]:
        """Several columns take about as long as one."""
        skipped = set(self.skipped)
        return [[text for row, text in enumerate(cells) if row not in skipped] for cells in self._whole(columns)]

    def search(self, columns: Sequence[int], hints: Sequence[str]) -> Iterator[tuple[int, str]]:
        """Cells from the whole table, with their rows: at least all that hold one of the `hints`, in lower case."""
        return ((row, cell) for column in columns for cells in self._whole([column]) for row, cell in enumerate(cells))

    def is_all_numbers(self, column: int) -> bool:
        return bool(np.isfinite(self.values([column])).all())

    def is_blank(self, column: int) -> bool:
        return not any(self.sample(column)) and not any(self.texts(column)[0])

    def skip_header(self) -> None:
        self.skipped, self.doubt = [0], None

    def holds_text(self, column: int) -> bool:
        cells = self.sample(column)
        return not any(map(is_number, cells)) and any(map(is_text, cells)) and not truth_words(cells)

    def values(self, columns: Sequence[int], mark: str | None = None) -> Array:
        """With NaN for each cell that is no number."""
        values = self._read(columns, reader := self.readers[mark or self.marks(self.used or columns)[0]])
        values = values if "complex" in reader.met(columns) else np.asfortranarray(values.real)
        return np.delete(values, self.skipped, axis=0) if self.skipped else values

    def numbers(self, columns: Sequence[int] | None = None) -> Any:
        columns = range(self.width) if columns is None else columns
        marks = self.marks(used := sorted({*columns, *self.used}))
        for mark in (mark for mark in marks if mark == marks[0] or not self._misses(columns, mark)):
            if not self._faults(columns, values := self.values(columns, mark)).any():
                self.settle_forms(columns, values, mark)
                return values
            del values
        raise self._refusal(used, marks[0])

    def _faults(self, columns: Sequence[int], values: Array) -> Array:
        faults = ~np.isfinite(values)
        for place, column in enumerate(columns if self.gaps else ()):
            faults[(self.gaps or {}).get(column, []), place] = False
        return faults

    def marks(self, columns: Sequence[int]) -> list[str]:
        """The rule *decimal mark*: first the one that reads more cells of the sample, and then of the rest."""

        def cost(mark: str) -> tuple[int, bool, bool]:
            return self._misses(columns, mark), "other mark" in self.readers[mark].met(columns), mark != self.decimal

        return sorted(".,", key=cost)

    def with_marks(self, column: int) -> list[str]:
        """The numbers in its sample that are written with a point or a comma."""
        return [f for f in self.sample(column) if ("." in f or "," in f) and type(f) is not Stored and is_number(f)]

    def _misses(self, columns: Sequence[int], mark: str) -> int:
        other, reader = mark.translate(SWAP), Reader(mark)
        cells = (field for column in columns for field in self.sample(column) if other in field and is_number(field))
        return sum(bool(np.isnan(reader(0, field))) for field in islice(cells, _WITNESSES))

    def settle_forms(self, columns: Sequence[int], values: Array, mark: str) -> None:
        """Tell what was assumed. 1,500 has thousands only if the flag or other numbers say so."""
        reader, other, used = self.readers[mark], mark.translate(SWAP), self.used or columns
        is_sure = self.decimal == mark or "1,234.5" in reader.met(used)
        for place, column in enumerate(columns):
            if "truth" in (forms := reader.met([column])):
                self.opened.note(
                    "read {} as 0, {} as 1 in the column {}".format(*reader.truths(column), self.name(column))
                )
            if "1,234" in forms and not is_sure:
                sizes = np.nan_to_num(np.abs(values[:, place]))
                if (sizes % 1).any() or not self._reads_more(used, mark):
                    line, field = self.row(self.rows[np.argmax(sizes >= 1000)], column)
                    cause = f"the {other!r} in {shown(field)} may mark decimals or thousands"
                    raise InputValueError(f"{self}, {line}: {cause}; pass --decimal , or --decimal .")
            if forms & {"1,234.5", "1,234"}:
                self.opened.note(f"took {other!r} as marking thousands")
        if bracketed := [column for column in columns if "brackets" in reader.met([column])]:
            self._settle_brackets(bracketed[0])

    def _reads_more(self, columns: Sequence[int], mark: str) -> bool:
        """Than the other mark does, in the whole table."""
        if self._misses(columns, other := mark.translate(SWAP)):
            return True
        return bool((np.isnan(self.values(columns, other)) & ~np.isnan(self.values(columns, mark))).any())

    def _settle_brackets(self, column: int) -> None:
        """The rule *brackets*: beside minus signs, they must mean something else."""
        cells = (cell for _, cell in self.search(range(self.width), MINUS_SIGNS))
        if any(plain(cell).startswith("-") and is_number(cell) for cell in cells):
            rows = [row for row, cell in self.search([column], "(") if cell.startswith("(")]
            raise InputValueError(f"{self}, {self.fault(column, np.array(rows))}")
        self.opened.note("took numbers in brackets as negative")

    def _refusal(self, columns: Sequence[int], mark: str) -> InputValueError:
        """The first fault of each column, with the flags that would help."""
        bad, rows = self._faults(columns, self.values(columns, mark)), self.rows
        faulty = {columns[place]: rows[bad[:, place]] for place in np.flatnonzero(bad.any(axis=0)).tolist()}
        told = list(faulty)[:_MOST_FAULTS]
        parts = [self.fault(column, faulty[column]) for column in told]
        parts += [f"and so in {len(faulty) - len(told)} more columns"] * (len(faulty) > len(told))
        is_first_row = rows.size > 1 and all(found.tolist() == [0] for found in faulty.values())
        if not self.names and is_first_row and is_text(self.row(0, told[0])[1]):
            parts.append("if that line is a header, pass --header")
        elif droppable := [column for column in told if column in self.regressors]:
            those = "that column" if len(faulty) == 1 else "columns"
            parts.append(f"to leave {those} out, pass {' '.join(map(self.drop_advice, droppable))}")
        return InputValueError(f"{self}, {'; '.join(parts)}")

    def fault(self, column: int, rows: Array) -> str:
        line, field = self.row(rows[0], column)
        about = [f"the first of {rows.size}"] * (rows.size > 1) + [f"in {shown(self.name(column))}"] * bool(self.names)
        return f"{line}, column {column + 1}: {_cause(field)}" + f" ({' '.join(about)})" * bool(about)


def _cause(field: str) -> str:
    if field.startswith("#UNSAVED:"):
        return f"the formula in {field.partition(':')[2]} has no saved value; open the workbook, and save it"
    if is_missing(field):
        return f"{shown(field)} is a missing or infinite value" if field else "the cell is empty"
    if is_number(field) and field.startswith("("):
        return f"the brackets in {shown(field)} may mean a negative number; write its sign instead"
    if any(np.isinf(Reader(mark)(0, field)) for mark in ".,"):
        return f"{shown(field)} is too large for a double"
    if is_number(field) and ("," in field or "." in field):
        return f"{shown(field)} has another decimal mark than other numbers; use a point or a comma throughout"
    return f"{shown(field)} is not a number"
