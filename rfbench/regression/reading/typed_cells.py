"""The cells of a file's table, read by the type of their column."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, cached_property
from typing import Any

import numpy as np

from rfbench.files.source import listed
from rfbench.files.tables.fields import Quoted, are_stored_codes, is_missing, is_number, truth_words
from rfbench.files.tables.grid import Grid
from rfbench.files.tables.reader import Reader
from rfbench.files.tables.table import Table
from rfbench.files.tables.totals import is_total_label
from rfbench.regression import dates, levels
from rfbench.regression.columns import Rules, as_days, gap_words, holds_numbers
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.maps import is_sparse


class TypedCells:
    """It holds the text of the `categories`, and of those `columns` that have more than plain numbers."""

    def __init__(
        self,
        table: Table,
        columns: Sequence[int],
        rules: Rules,
        categories: Sequence[int] = (),
        empty: Sequence[str] = (),
    ) -> None:
        """`empty` has the words that were gaps for a model. Those of the rules replace them."""
        self.table, self.rules = table, rules
        self._empty = set(empty if rules.empty is None else rules.empty)
        self.forms: dict[int, str] = {}  # of the columns of dates
        self.gap_words: set[str] = set()  # that were met in the categories
        self._converted: dict[int, Array] = {}  # their days
        self._texts: dict[int, list[str]] = {}
        if isinstance(table, Grid):
            is_plain: Any = np.isfinite(table.values(columns)).all(axis=0)
            odd = [c for c, plain in zip(columns, is_plain, strict=True) if not plain or _may_be_words(table, c)]
            self._texts = dict(zip([*odd, *categories], table.texts(*odd, *categories), strict=True))

    def decide(self, column: int) -> bool:
        """Whether it holds words, for `fit`. Any other column is then ready for `numbers`."""
        filled = self._filled(column)
        if not filled:
            return False
        if self._are_codes(column, filled):
            return True
        if holds_numbers(filled):
            return False
        with self._asking(column):
            form = dates.form_of(filled, self.rules.day_first)
        if form:
            self._convert_dates(column, form, is_told=True)
        return not form

    def expect_numbers(self, column: int, known: str | None) -> None:
        """For `predict`, which knows the form of its dates. Some programs store a duration as a number of days."""
        filled = self._filled(column)
        if known is None or known == dates.DURATION:
            if dates.are_durations(filled):
                self._convert_dates(column, dates.DURATION, is_told=known is None)
            return
        if column not in self._texts:
            name = self.table.name(column)
            raise InputValueError(f"{self.table}: the column {name} holds numbers, but the model needs dates")
        with self._asking(column):
            form = dates.form_like(known, filled, self.rules.day_first)
        self._convert_dates(column, form, is_told=form not in (known, dates.DATE))

    def words(self, column: int, known: Collection[str] | None = None) -> Array:
        """Of a category, with each gap empty. For `predict`, a word such as NA is a level only if it is `known`."""
        cells = self._texts[column]
        if known is None:
            gaps, kept = gap_words(cells, self.rules), set(cells) - self._empty
        else:
            keys = set(map(levels.key, known))
            kept = {word for word in set(cells) if levels.key(word) in keys}
            gaps = (gap_words([str(cell) for cell in set(cells)], Rules()) - kept) | (set(cells) & self._empty)
        # A word can be a gap in one row, and in another a level, where it is quoted.
        words = ["" if cell in gaps and not (isinstance(cell, Quoted) and cell in kept) else cell for cell in cells]
        if (lost := words.count("") - cells.count("")) and known is None and self.rules.empty is None:
            self.table.opened.note(
                f"took {listed(sorted(map(repr, gaps)))} as empty in {lost} row(s) of the column "
                f"{self.table.name(column)}; --empty says which words are, and --empty '' that none is"
            )
        self.gap_words |= {word for word in gaps if word.lower() != "none"}  # which may be a level in the next column
        return np.array(words, object)

    def numbers(self, columns: Sequence[int]) -> Any:
        """With NaN for each gap."""
        table, plain = self.table, [column for column in columns if column not in self._converted]
        table.gaps = self._no_faults
        values: Any = table.numbers(plain) if plain else np.empty((table.shape[0], 0))
        if values.dtype.kind == "c":
            raise InputValueError(f"{table} has complex numbers, which only rfbench solve takes")
        values = (values.tocsr() if is_sparse(values) else values).astype(float, copy=False)
        if codes := [Reader(".")(0, word) for word in self._empty if is_number(word)]:  # such as -999
            entries = values.data if is_sparse(values) else values
            entries[np.isin(entries, codes)] = np.nan
        if len(plain) == len(columns):
            return values
        found = dict(zip(plain, values.T, strict=True)) | self._converted
        return np.column_stack([found[column] for column in columns])

    @cached_property
    def _no_faults(self) -> dict[int, Array]:
        """For each column that is no category, the rows that need hold no number: its gaps, or all its dates."""
        gaps = {c: list(map(cache(self._is_gap), self._texts[c])) for c in self.table.used if c in self._texts}
        return {c: np.arange(len(rows)) if c in self._converted else np.flatnonzero(rows) for c, rows in gaps.items()}

    def _is_gap(self, cell: str) -> bool:
        """In a column that is no category, where a word such as NA can mean nothing else.

        `fit` has left out the rows of totals. `predict` keeps every row, and has no number where their label stands.
        """
        return cell in self._empty or is_missing(cell) or (self.table.opened.dialect.every_row and is_total_label(cell))

    def _filled(self, column: int) -> list[str]:
        cells = self._texts.get(column, [])
        gaps = set(filter(self._is_gap, set(cells)))
        return [cell for cell in cells if cell not in gaps]

    def _are_codes(self, column: int, filled: list[str]) -> bool:
        """Digits that are stored as text are levels or names, unless the file stores even y so."""
        table = self.table
        if not are_stored_codes(filled) or any(_are_text(table.sample(target)) for target in table.targets):
            return False
        if are_levels := not levels.is_scattered(filled):
            table.opened.note(f"took the column {table.name(column)} as a category, as it is stored as text")
        return are_levels or column == 0

    @contextmanager
    def _asking(self, column: int) -> Iterator[None]:
        """Around a look at dates, which may be in doubt."""
        try:
            yield
        except InputValueError as error:
            where = f"{self.table}, column {self.table.name(column)}"
            raise InputValueError(f"{where}: {error}; pass --day-first or --month-first") from error

    def _convert_dates(self, column: int, form: str, is_told: bool) -> None:
        table, cells = self.table, np.array(self._texts[column], object)
        values = as_days(cells := np.where(list(map(self._is_gap, cells)), "", cells), form)
        if isinstance(table, Grid) and (faults := np.flatnonzero(np.isnan(values) & (cells != ""))).size:
            line, cell = table.row(table.rows[faults[0]], column)
            raise InputValueError(f"{table}, {line}: {dates.refusal(table.name(column), form, cell)}")
        if is_told:
            table.opened.note(f"read the column {table.name(column)} as {dates.in_words(form)}")
        self.forms[column], self._converted[column] = form, values


def _are_text(cells: Sequence[str]) -> bool:
    return any(isinstance(cell, Quoted) and is_number(cell) for cell in cells)


def _may_be_words(table: Grid, column: int) -> bool:
    """Though each cell can be read as a number."""
    sample = table.sample(column)
    return (
        bool(truth_words(sample))
        or _are_text(sample)
        or any("complex" in r.met([column]) for r in table.readers.values())
    )
