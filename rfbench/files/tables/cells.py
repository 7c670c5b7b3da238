"""A table of text fields, from a delimited file or a spreadsheet."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from rfbench.files.source import Opened
from rfbench.files.tables import index
from rfbench.files.tables.fields import is_number, is_truth, loaded, shown, to_number, truth_values
from rfbench.files.tables.layout import Row, find_layout
from rfbench.files.tables.table import Index, Table
from rfbench.solver.model.errors import InputValueError

_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


class CellTable(Table):
    def __init__(self, opened: Opened, rows: list[Row], comment: list[str] | None = None) -> None:
        super().__init__(opened, None)
        self.names, self._body, self.doubt = find_layout(opened, rows, comment)
        if self.names and len(self.names) < self.shape[1]:
            self.names = index.completed(opened, self.names, self.texts(0))
        self.has_fractions = any("." in field or "," in field for row in self._body for field in row.fields)

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self._body), len(self._body[0].fields)

    @property
    def first_line(self) -> int:
        return self._body[0].number

    def texts(self, column: int) -> list[str]:
        return [row.fields[column] for row in self._body]

    def index(self) -> Index:
        return index.find_index(self, self.texts(0), self.first_line)

    def skip_header(self) -> None:
        self._body, self.doubt = self._body[1:], None

    def numbers(self, columns: Sequence[int] | None = None, droppable: bool = False) -> Any:
        columns = range(self.shape[1]) if columns is None else columns
        rows = [Row(number, [fields[column] for column in columns]) for number, fields in self._body]
        self._replace_truths(rows, columns)
        rows = self._settle_marks(rows)
        values = loaded(
            ("\t".join(row.fields).replace(",", ".") or "nan" for row in rows), "\t"
        )  # it skips empty lines
        if values is not None and values.shape == (len(rows), len(columns)):
            return values
        # One field at a time, to read complex numbers or to name the field at fault.
        refusal = partial(self._refusal, droppable)
        return np.array(
            [
                [to_number(field, partial(refusal, line, k, field)) for field, k in zip(fields, columns, strict=True)]
                for line, fields in rows
            ]
        )

    def _refusal(self, droppable: bool, line: int, column: int, field: str, cause: str) -> InputValueError:
        """With the flag that would help."""
        is_alone = len(self._body) > 1 and is_number(self._body[1].fields[column])
        if marks := [mark for mark in ".," if _grouping(mark).fullmatch(field)]:
            cause += f"; if it has marks for thousands, pass --decimal {marks[0]}"
        elif line == self.first_line and is_alone and not self.names:
            cause += "; if that line is a header, pass --header"
        elif droppable:
            cause += f"; to leave that column out, pass {self.drop_advice(column)}"
        return InputValueError(f"{self.opened.path}, line {line}, column {column + 1}: {cause}")

    def _replace_truths(self, rows: list[Row], columns: Sequence[int]) -> None:
        """The rule *true and false*."""
        for place, column in enumerate(columns):
            if is_truth(rows[0].fields[place]) and (digits := truth_values(row.fields[place] for row in rows)):
                words = ", ".join(f"{word} as {digit}" for word, digit in sorted(digits.items()))
                self.opened.note(f"read {words} in the column {self.names[column] if self.names else column}")
                for row in rows:
                    row.fields[place] = digits.get(row.fields[place], row.fields[place])

    def _settle_marks(self, rows: list[Row]) -> list[Row]:
        """The rule *decimal mark*. Afterwards, a comma or a point in a number marks its decimals."""
        if (decimal := self.opened.dialect.decimal) and (plain := _without_thousands(rows, decimal)):
            self.opened.note(f"took {',' if decimal == '.' else '.'!r} as marking thousands")
            return plain
        if not (commas := _with_mark(rows, ",")):
            return rows
        line, field = commas[0]
        if points := _with_mark(rows, "."):
            cause = f"{shown(field)} has a comma, but {shown(points[0][1])} on line {points[0][0]} a point"
            raise self.opened.error(f"{cause}; use one, or if the other marks thousands, pass --decimal", line)
        if decimal != "," and all(_THOUSANDS.fullmatch(field) for _, field in commas):
            cause = f"the comma in {shown(field)} may mark decimals or thousands"
            raise self.opened.error(f"{cause}; pass --decimal , or --decimal .", line)
        return rows


def _holding(rows: list[Row], mark: str) -> list[tuple[int, str]]:
    return [(row.number, field) for row in rows if mark in "".join(row.fields) for field in row.fields if mark in field]


def _with_mark(rows: list[Row], mark: str) -> list[tuple[int, str]]:
    return [(line, field) for line, field in _holding(rows, mark) if is_number(field)]


def _grouping(decimal: str) -> re.Pattern[str]:
    thousands = "," if decimal == "." else "."
    return re.compile(rf"[+-]?[1-9]\d{{0,2}}([{thousands}]\d{{3}})+([{decimal}]\d*)?")


def _without_thousands(rows: list[Row], decimal: str) -> list[Row] | None:
    """None unless the other mark occurs, and always between groups of three digits."""
    thousands, grouping = "," if decimal == "." else ".", _grouping(decimal)
    marked = _holding(rows, thousands)
    if not marked or not all(grouping.fullmatch(field) for _, field in marked):
        return None
    return [Row(number, [field.replace(thousands, "") for field in fields]) for number, fields in rows]
