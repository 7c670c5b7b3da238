"""A table as records, for `fit` and `predict`: its text is data, and its cells may be empty."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rfbench.files.formats.choice import read_table
from rfbench.files.read import choose_columns, require_matrix, settle_first_row
from rfbench.files.source import Dialect, Source, listed
from rfbench.files.tables.columns import Selection, find_columns
from rfbench.files.tables.fields import folded, is_missing, is_number, is_whole, shown, truth_words
from rfbench.files.tables.grid import Grid
from rfbench.files.tables.index import row_labels
from rfbench.files.tables.table import Table
from rfbench.regression.inputs import Inputs, names_rows
from rfbench.regression.model import TableModel
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.maps import is_sparse

_MOST_CODES = 10  # whole numbers that can be levels beside words, as in 4, 6, 8 and rotary
_AMOUNT = re.compile(r"\W*\d")  # the start of a number with a unit, or of a date
_MIDNIGHT = re.compile(r"(?<=\d{4}-\d\d-\d\d)[ T]00:00:00$")  # typed formats give a date with it, and text without


class Records(NamedTuple):
    inputs: Inputs
    labels: list[str] | None  # of the rows
    notes: list[str]
    y: Array = np.empty(0)
    target: str = "y"
    width: int | None = None  # of a table without names


def read_for_fit(source: Source, dialect: Dialect, selection: Selection) -> Records:
    table = _table(source, selection.told_to(dialect))
    choose_columns(table, selection._replace(categories=True))
    if len(table.targets) > 1:
        raise InputValueError(f"a model predicts one column, but --target names {len(table.targets)}")
    if table.targets and isinstance(table, Grid) and table.holds_text(table.targets[0]):
        raise InputValueError(f"{table}: the target {table.name(table.targets[0])} holds text, and must be numbers")
    cells, labels = _texts(table, table.used), row_labels(table)
    texts = {column: cells[column] for column in table.regressors if column in cells and _is_category(cells[column])}
    table.regressors = [column for column in table.regressors if column not in texts]
    labels = None if labels and not names_rows(labels) else labels
    for column in list(texts):
        name, advice = table.name(column), _advice(texts[column])
        if names_rows(texts[column]):
            table.opened.note(f"left out the column {name}, which only names the rows{advice}")
            labels, _ = labels or texts[column].tolist(), texts.pop(column)
        elif advice:
            table.opened.note(f"took the column {name} as a category, with a term for each value{advice}")
    if not table.regressors and not texts:
        raise InputValueError("; ".join([f"{table} has no columns left to predict from", *_notes(table)]))
    y: Any = _numbers(table, table.targets, cells) if table.targets else table.target
    categories = {table.name(column): texts[column] for column in texts}
    inputs = Inputs(_numbers(table, table.regressors, cells), list(map(table.name, table.regressors)), categories)
    target = table.name(table.targets[0]) if table.targets else "y"
    return Records(
        inputs,
        labels,
        _notes(table),
        np.ravel(y.toarray() if is_sparse(y) else y),
        target,
        None if table.names else table.shape[1],
    )


def read_for_prediction(source: Source, dialect: Dialect, model: TableModel) -> Records:
    """Every row, with the model's columns."""
    names = [*model.numbers, *model.categories]
    asked = () if model.width else tuple(map(folded, [*names, model.target]))
    table = _table(source, replace(dialect, asked=asked, every_row=True))
    settle_first_row(table)
    places = dict(zip(names, _by_position(table, names, model) if model.width else _by_name(table, names), strict=True))
    table.regressors = [places[name] for name in model.numbers]
    cells = _texts(table, table.regressors, [places[name] for name in model.categories])
    categories = {name: cells[places[name]] for name in model.categories}
    labels = row_labels(table)
    inputs = Inputs(_numbers(table, table.regressors, cells), list(model.numbers), categories)
    return Records(inputs, labels if 0 not in places.values() else None, _notes(table))


def _table(source: Source, dialect: Dialect) -> Table:
    table = read_table(source, dialect)
    if source.name is not None and table.variable is None:
        raise InputValueError(f"{table} has no sheet or array {source.name!r}")
    require_matrix(table)
    return table


def _by_name(table: Table, names: list[str]) -> list[int]:
    """A column whose name was empty or repeated has its position for one."""
    known = set(map(folded, table.names or [])) | set(map(table.name, range(table.shape[1])))
    if missing := [name for name in names if folded(name) not in known]:
        has = f"it has {listed(table.names)}" if table.names else "it has no header with rows below it"
        raise InputValueError(f"{table} lacks the model's column{'s' * (len(missing) > 1)} {listed(missing)}; {has}")
    return [find_columns(table, [name])[0] for name in names]


def _by_position(table: Table, names: list[str], model: TableModel) -> list[int]:
    """The target's column may be there or not."""
    lacks_target = is_whole(model.target) and table.shape[1] + 1 == model.width
    if table.shape[1] != model.width and not lacks_target:
        raise InputValueError(
            f"{table} has {table.shape[1]} columns, but the model's table, without names, had {model.width}"
        )
    return [int(name) - (lacks_target and int(name) > int(model.target)) for name in names]


def _texts(table: Table, columns: Sequence[int], categories: Sequence[int] = ()) -> dict[int, Array]:
    """The cells of the `categories`, and of those `columns` that have more than numbers. A gap is empty."""
    if not isinstance(table, Grid):
        if categories:
            raise InputValueError(f"{table} holds only numbers, but the model has categories")
        return {}
    is_plain: Any = np.isfinite(table.values(columns)).all(axis=0)
    odd = [c for c, plain in zip(columns, is_plain, strict=True) if not plain or truth_words(table.sample(c))]
    found = {}
    for column, cells in zip(odd := [*odd, *categories], table.texts(*odd), strict=True):
        gaps = set(filter(is_missing, words := set(cells)))
        if not any(map(is_number, words)):  # among words, None is a level like any other
            gaps = {gap for gap in gaps if gap.lower() != "none"}
        levels = {word: "" if word in gaps else _MIDNIGHT.sub("", word) for word in words}
        found[column] = np.array([levels[cell] for cell in cells], object)
    return found


def _advice(cells: Array) -> str:
    """For text that looks like measurements."""
    levels = list(filter(None, dict.fromkeys(cells)))
    if len(levels) <= _MOST_CODES or not all(map(_AMOUNT.match, levels)):
        return ""
    return f". If cells such as {shown(levels[0])} are amounts or dates, write them as plain numbers"


def _is_category(cells: Array) -> bool:
    """The rule *category*. A few words among measurements are faults, and are refused as such."""
    numbers = set(filter(is_number, words := set(cells) - {""}))
    if numbers == words:
        return False
    are_codes = len(numbers) <= _MOST_CODES and all(map(is_whole, numbers)) and not names_rows(cells)
    return are_codes or 2 * sum(cell in numbers for cell in cells) < sum(map(bool, cells))


def _numbers(table: Table, columns: Sequence[int], cells: dict[int, Array]) -> Any:
    table.gaps = {column: np.flatnonzero([is_missing(cell) for cell in texts]) for column, texts in cells.items()}
    values: Any = table.numbers(columns) if columns else np.empty((table.shape[0], 0))
    if values.dtype.kind == "c":
        raise InputValueError(f"{table} has complex numbers, which only rfbench solve takes")
    return (values.tocsr() if is_sparse(values) else values).astype(float, copy=False)


def _notes(table: Table) -> list[str]:
    return list(dict.fromkeys(table.opened.notes))
