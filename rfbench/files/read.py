"""A user's D and y, from one table or two files, with the weights and groups that go with them."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from rfbench.files.formats.choice import read_table
from rfbench.files.labels import label_text, read_labels
from rfbench.files.source import Dialect, Source, listed
from rfbench.files.tables.columns import Regressors, Selection, find_columns, find_regressors
from rfbench.files.tables.table import Doubt, Table
from rfbench.files.vectors import Values, read_vectors, settle_first_rows, values_of
from rfbench.solver.arguments.labels import is_reordered
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.maps import is_sparse

_SAME = 1e-2  # of y's largest entry: how far a column of the same name may differ, and still be its copy


class Sources(NamedTuple):
    D: Source
    y: Source | None = None  # None if D's file has it
    weights: Source | None = None
    groups: Source | int | None = None  # or the size of consecutive groups


@dataclass
class Data:
    D: Any
    y: Array
    names: list[str] | None  # of D's columns
    labels: list[str] | None  # of the rows
    signals: list[str] | None  # the names of y's columns, if it may have several
    notes: list[str] = field(default_factory=list)
    weights: Array | None = None
    groups: Array | None = None


def read_data(sources: Sources, dialect: Dialect, selection: Selection, several: bool = False) -> Data:
    """With `several`, y has a column for each signal."""
    D_file, y_file = sources.D, sources.y
    same_file = (
        y_file is not None and D_file.path.exists() and y_file.path.exists() and D_file.path.samefile(y_file.path)
    )
    column = (y_file.name,) if y_file and same_file and y_file.name else ()
    table = read_table(D_file, replace(dialect, asked=selection.names + column))
    if D_file.name is not None and table.variable is None:
        selection = selection._replace(columns=(D_file.name, *selection.columns))
    if len(table.shape) != 2:
        raise InputValueError(f"{table} must hold a matrix, but has shape {table.shape}")
    if 0 in table.shape:
        raise InputValueError(f"{table} is empty: its shape is {table.shape}")
    if y_file is None or (column and table.variable is None):
        data = _from_one_table(table, selection._replace(target=column or selection.target), several)
    else:
        data = _from_two_files(table, read_vectors(y_file, dialect, several), selection, several)
    data.groups = _groups(sources, dialect, data)
    data.weights = _weights(sources, dialect, data)
    data.notes = list(dict.fromkeys(table.opened.notes + data.notes))
    return data


def _from_one_table(table: Table, selection: Selection, several: bool) -> Data:
    if not selection.target and table.target is None:
        names = f"one of {listed(table.names)}" if table.names else "its position, counting from 0"
        raise InputValueError(f"give Y_FILE, or name y's column in {table}: --target with {names}")
    _settle_first_row(table)
    targets = find_columns(table, selection.target)
    y = values_of(table, several, targets)
    D = find_regressors(table, selection, targets)
    return Data(
        table.numbers(D.columns, droppable=True), y.values, _names(table, D), D.labels, y.names if several else None
    )


def _settle_first_row(table: Table) -> None:
    """The rule *header or data*, with no second file whose length could tell."""
    if table.doubt is Doubt.COUNTS and table.has_fractions and table.shape[1] > 2:
        table.opened.note("skipped the first row as pandas' header 0, 1, …")
        table.skip_header()
    elif table.doubt:
        raise InputValueError(f"{table}: the first row of numbers may be a header; pass --header or --no-header")


def _from_two_files(table: Table, y_table: Table, selection: Selection, several: bool) -> Data:
    settle_first_rows(table, y_table, several)
    y, D = values_of(y_table, several), find_regressors(table, selection)
    values = table.numbers(D.columns, droppable=True)
    if len(y.values) != table.shape[0]:
        counted = f"{len(y.values)} {'rows' if several else 'values'}"
        raise InputValueError(
            f"{y_table} has {counted}, but {table} has {table.shape[0]} rows{_hint(table, values, y)}"
        )
    _check_order(y_table, y.labels, table, D.labels)
    if not selection.columns and (copies := _copies_of_y(table, D, values, y)):
        D = D._replace(columns=[column for column in D.columns if column not in copies])
        values = table.numbers(D.columns)
    return Data(
        values, y.values, _names(table, D), D.labels or y.labels, y.names if several else None, y_table.opened.notes
    )


def _names(table: Table, D: Regressors) -> list[str] | None:
    return [table.names[column] for column in D.columns] if table.names else None


def _copies_of_y(table: Table, D: Regressors, values: Any, y: Values) -> list[int]:
    """The rule *copy of y*. Without names it may as well be an atom of a dictionary, so there it stays."""
    copies, signals = [], y.values.reshape(len(y.values), -1).T
    if is_sparse(values) or not values.size:
        return []
    for signal, name in zip(signals, y.names or [""] * len(signals), strict=False):
        named = [k for k, column in enumerate(D.columns) if table.names and table.names[column] == name]
        for k in sorted({*named, *np.flatnonzero(values[0] == signal[0])}):
            with np.errstate(over="ignore"):
                is_near = k in named and np.abs(1.0 * values[:, k] - signal).max() <= _SAME * np.abs(1.0 * signal).max()
            if is_near or (np.array_equal(values[:, k], signal) and np.unique(signal).size > 2):
                copies.append(D.columns[k])
    for column in copies:
        if table.names:
            table.opened.note(f"left out the column {table.names[column]}, which is y; --columns can keep it")
        else:
            table.opened.note(
                f"column {column} equals y, and will fit it alone; {table.drop_advice(column)} leaves it out"
            )
    return copies if table.names and len(copies) < len(D.columns) else []


def _hint(table: Table, values: Any, y: Values) -> str:
    """The likely reason why the sizes differ."""
    (m, n), size = values.shape, len(y.values)
    if size == m - 1 and not table.names and table.texts(0):
        return "; if its first row is a header, pass --header"
    if size == m + 1 and not y.names:
        return "; if y's first row is a header, pass --header"
    if size == n:
        return "; is the matrix transposed?"
    return f"; {y.names[0]!r} was taken as a header" if size < m and y.names and len(y.names) == 1 else ""


def _check_order(source: object, labels: list[str] | None, other: object, expected: list[str] | None) -> None:
    if labels and expected and is_reordered(labels, expected):
        raise InputValueError(f"{source} has the labels of {other}, but in another order; sort both alike")


def _groups(sources: Sources, dialect: Dialect, data: Data) -> Array | None:
    groups, n = sources.groups, data.D.shape[1]
    if groups is None:
        return None
    if isinstance(groups, int):
        if not groups or n % groups:
            raise InputValueError(f"{sources.D} has {n} columns, which do not come in groups of {groups}")
        return np.arange(n) // groups
    if groups.name is None and groups.path.suffix.lower() in (".csv", ".tsv", ".txt"):
        labels, names = read_labels(groups, n, data.notes)
        _check_order(groups, names, sources.D, data.names)
    elif (labels := values_of(read_vectors(groups, dialect)).values).size != n:
        raise InputValueError(f"{groups} has {labels.size} labels, but {sources.D} has {n} columns")
    return labels


def _weights(sources: Sources, dialect: Dialect, data: Data) -> Array | None:
    if sources.weights is None:
        return None
    names, size, counted, owner = data.names, data.D.shape[1], "columns", sources.D
    if data.groups is not None:
        names = [label_text(label) for label in np.unique(data.groups).tolist()]
        size, counted, owner = len(names), "groups", sources.groups if isinstance(sources.groups, Source) else owner
    table = read_vectors(sources.weights, dialect)
    if table.doubt and table.shape[0] == size + 1:
        table.opened.note("skipped the first row as a header")
        table.skip_header()
    weights = values_of(table)
    _check_order(table, weights.labels or weights.names, owner, names)
    if weights.values.size != size:
        raise InputValueError(f"{table} has {weights.values.size} weights, but {owner} has {size} {counted}")
    data.notes += table.opened.notes
    return weights.values
