"""A table as records, for `fit` and `predict`: its text is data, and its cells may be empty."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rfbench.files.formats.choice import read_table
from rfbench.files.read import choose_columns, require_matrix, settle_first_row
from rfbench.files.source import Dialect, Source
from rfbench.files.tables.columns import Selection
from rfbench.files.tables.fields import folded
from rfbench.files.tables.grid import Grid
from rfbench.files.tables.index import row_labels
from rfbench.files.tables.table import Table
from rfbench.regression.columns import Description, Rules, as_levels
from rfbench.regression.inputs import Inputs
from rfbench.regression.levels import is_scattered
from rfbench.regression.model import TableModel
from rfbench.regression.reading.matching import find_places, likely_mark, twins_of
from rfbench.regression.reading.typed_cells import TypedCells
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.maps import is_sparse

_MARKS = {".": "points", ",": "commas"}


class Records(NamedTuple):
    inputs: Inputs
    labels: list[str] | None  # of the rows
    notes: list[str]
    y: Array = np.empty(0)
    target: str = "y"
    width: int | None = None  # of a table without names
    description: Description = Description()


def read_for_fit(source: Source, dialect: Dialect, selection: Selection, rules: Rules) -> Records:
    table = _table(source, selection.told_to(dialect))
    choose_columns(table, selection._replace(categories=True))
    if len(table.targets) > 1:
        raise InputValueError(f"a model predicts one column, but --target names {len(table.targets)}")
    labels, cells = row_labels(table), TypedCells(table, table.used, rules)
    labels = labels if labels and is_scattered(labels) else None
    texts = [column for column in table.used if cells.decide(column)]
    target = table.name(table.targets[0]) if table.targets else "y"
    if isinstance(table, Grid) and any(column in texts and table.holds_text(column) for column in table.targets):
        raise InputValueError(f"{table}: the target {target} holds text, and must be numbers")
    categories = {}
    for column in (column for column in texts if column not in table.targets):
        words = cells.words(column)
        if (merged := as_levels(table.name(column), words, rules, table.opened.note)) is None:
            labels = labels or words.tolist()
        else:
            categories[table.name(column)] = merged
    table.regressors = [column for column in table.regressors if column not in texts]
    if not table.regressors and not categories:
        raise InputValueError("; ".join([f"{table} has no columns left to predict from", *_notes(table)]))
    y: Any = cells.numbers(table.targets) if table.targets else table.target
    inputs = Inputs(cells.numbers(table.regressors), list(map(table.name, table.regressors)), categories)
    description = Description(
        dates={table.name(column): form for column, form in cells.forms.items() if column not in table.targets},
        decimal=_written_mark(table, table.used),
        empty=tuple(sorted({*cells.gap_words, *(rules.empty or ())} - {""})),
        twins=twins_of([*inputs.names, *categories], table.names or []),
    )
    y, width = np.ravel(y.toarray() if is_sparse(y) else y), None if table.names else table.shape[1]
    return Records(inputs, labels, _notes(table), y, target, width, description)


def read_for_prediction(source: Source, dialect: Dialect, model: TableModel, rules: Rules) -> Records:
    """Every row, with the model's columns."""
    known = model.description
    asked = () if model.width else tuple(map(folded, [*model.numbers, *model.categories, model.target]))
    table = _table(source, replace(dialect, asked=asked, texts=tuple(map(folded, model.categories)), every_row=True))
    settle_first_row(table)
    places = find_places(table, model)
    if model.categories and not isinstance(table, Grid):
        raise InputValueError(f"{table} holds only numbers, but the model has categories")
    table.regressors = [places[name] for name in model.numbers]
    if isinstance(table, Grid) and not dialect.decimal:
        ranges = {places[name]: ends for name, ends in known.ranges.items() if name in places}
        table.decimal = likely_mark(table, ranges, known.decimal)
    cells = TypedCells(table, table.regressors, rules, [places[name] for name in model.categories], known.empty)
    for name in model.numbers:
        cells.expect_numbers(places[name], known.dates.get(name))
    categories = {name: cells.words(places[name], category.effects) for name, category in model.categories.items()}
    inputs = Inputs(cells.numbers(table.regressors), list(model.numbers), categories)
    if known.decimal and (mark := _written_mark(table, table.regressors)) and mark != known.decimal:
        table.opened.note(f"read decimal {_MARKS[mark]}, though the model's table had {_MARKS[known.decimal]}")
    return Records(inputs, _labels(table, places.values(), cells), _notes(table))


def _labels(table: Table, used: Collection[int], cells: TypedCells) -> list[str] | None:
    """A first column names the rows, unless the model uses it. Dates do both."""
    if isinstance(table, Grid) and table.width > 1 and 0 in cells.forms:
        return table.texts(0)[0]
    return None if 0 in used else row_labels(table)


def _table(source: Source, dialect: Dialect) -> Table:
    table = read_table(source, dialect)
    if source.name is not None and table.variable is None:
        raise InputValueError(f"{table} has no sheet or array {source.name!r}")
    require_matrix(table)
    return table


def _written_mark(table: Table, columns: Sequence[int]) -> str | None:
    """The decimal mark by which they were read, if it made a difference."""
    if not isinstance(table, Grid):
        return None
    mark = table.marks(columns)[0]
    return mark if any(map(table.with_marks, columns)) or (mark == "," and table.decimal != mark) else None


def _notes(table: Table) -> list[str]:
    return list(dict.fromkeys(table.opened.notes))
