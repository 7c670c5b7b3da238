"""A user's D and y, from one table or two files, with the weights and groups that go with them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rfbench.files.formats.choice import read_table
from rfbench.files.labels import label_text, read_labels
from rfbench.files.source import Dialect, Source, listed
from rfbench.files.tables.columns import Selection, choose_regressors, find_columns
from rfbench.files.tables.index import row_labels
from rfbench.files.tables.table import Doubt, Table
from rfbench.files.tables.totals import skip_totals
from rfbench.files.vectors import (
    check_order,
    choose_targets,
    read_one_for_each,
    read_vectors,
    settle_first_rows,
    values_of,
)
from rfbench.files.yerr import read_yerr, reserve_yerr
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.maps import is_sparse

_SAME = 1e-2  # of y's largest entry: how far a column of the same name may differ, and still be its copy


class Sources(NamedTuple):
    D: Source
    y: Source | None = None  # None if D's file has it
    weights: Source | None = None
    groups: Source | int | None = None  # or the size of consecutive groups
    yerr: Source | str | None = None  # or a column of the table of y or of D


@dataclass
class Data:
    D: Any
    y: Array
    names: list[str] | None  # of D's columns
    signals: list[str] | None  # the names of y's columns, if it may have several
    tables: list[Table]  # of D, and then of y
    notes: list[str] = field(default_factory=list)
    weights: Array | None = None
    groups: Array | None = None
    yerr: Array | None = None

    @cached_property
    def labels(self) -> list[str] | None:
        """Of the rows. In a long table they take more time and memory than its numbers, so they wait to be asked."""
        return next((labels for labels in map(row_labels, self.tables) if labels and len(labels) == len(self.y)), None)


def read_data(sources: Sources, dialect: Dialect, selection: Selection, several: bool = False) -> Data:
    """With `several`, y has a column for each signal."""
    D_file, y_file = sources.D, sources.y
    same_file = (
        y_file is not None and D_file.path.exists() and y_file.path.exists() and D_file.path.samefile(y_file.path)
    )
    column = (y_file.name,) if y_file and same_file and y_file.name else ()
    asked = *selection.target, *column, *[sources.yerr] * isinstance(sources.yerr, str)
    table = read_table(D_file, selection._replace(target=tuple(map(str, asked))).told_to(dialect))
    if D_file.name is not None and table.variable is None:
        selection = selection._replace(columns=(D_file.name, *selection.columns))
    require_matrix(table)
    if y_file is None or (column and table.variable is None):
        reserve_yerr(sources.yerr, [y_table := table])
        choose_columns(table, selection._replace(target=column or selection.target))
    else:
        reserve_yerr(sources.yerr, [y_table := read_vectors(y_file, dialect, several), table])
        _choose_in_both(table, y_table, selection, several)
    y, D = values_of(y_table, several), table.numbers(table.regressors)
    if y_table is not table:
        _check_rows(table, y_table, len(y), several)
        if not selection.columns and (copies := _copies_of_y(table, D, y, _names(y_table, y_table.targets))):
            table.regressors = [column for column in table.regressors if column not in copies]
            D = table.numbers(table.regressors)
    signals = _names(y_table, y_table.targets) if several else None
    data = Data(D, y, _names(table, table.regressors), signals, list(dict.fromkeys([table, y_table])))
    data.groups = _groups(sources, dialect, data)
    data.weights = _weights(sources, dialect, data)
    data.yerr = read_yerr(sources.yerr, dialect, data.tables, y)
    data.notes = list(dict.fromkeys(table.opened.notes + y_table.opened.notes + data.notes))
    for one in data.tables:
        one.forget()
    return data


def require_matrix(table: Table) -> None:
    if len(table.shape) != 2:
        raise InputValueError(f"{table} must hold a matrix, but has shape {table.shape}")
    if 0 in table.shape:
        raise InputValueError(f"{table} is empty: its shape is {table.shape}")


def choose_columns(table: Table, selection: Selection) -> None:
    """For y and D, in one table."""
    if not selection.target and table.target is None:
        names = f"one of {listed(table.names)}" if table.names else "its position, counting from 0"
        ask = "name the column to predict" if selection.categories else "give Y_FILE, or name y's column"
        raise InputValueError(f"{ask} in {table}: --target with {names}")
    settle_first_row(table)
    table.targets = find_columns(table, selection.target)
    choose_regressors(table, selection)
    if skip_totals(table):  # whose label may have hidden an index
        choose_regressors(table, selection)


def settle_first_row(table: Table) -> None:
    """The rule *header or data*, with no second file whose length could tell."""
    if table.doubt is Doubt.COUNTS and table.has_fractions and table.shape[1] > 2:
        table.opened.note("skipped the first row as pandas' header 0, 1, …")
        table.skip_header()
    elif table.doubt:
        raise InputValueError(f"{table}: the first row of numbers may be a header; pass --header or --no-header")


def _choose_in_both(table: Table, y_table: Table, selection: Selection, several: bool) -> None:
    settle_first_rows(table, y_table)
    for is_last in (False, True):
        choose_regressors(table, selection)
        choose_targets(y_table, several)
        if is_last or not skip_totals(table, y_table):
            return


def _names(table: Table, columns: Sequence[int]) -> list[str] | None:
    return [table.names[column] for column in columns] if table.names and columns else None


def _copies_of_y(table: Table, values: Any, y: Array, y_names: list[str] | None) -> list[int]:
    """The rule *copy of y*. Without names it may as well be an atom of a dictionary, so there it stays."""
    copies, signals, columns = [], y.reshape(len(y), -1).T, table.regressors
    if is_sparse(values) or not values.size:
        return []
    for signal, name in zip(signals, y_names or [""] * len(signals), strict=False):
        named = [k for k, column in enumerate(columns) if table.names and table.names[column] == name]
        for k in sorted({*named, *np.flatnonzero(values[0] == signal[0])}):
            with np.errstate(over="ignore"):
                is_near = k in named and np.abs(1.0 * values[:, k] - signal).max() <= _SAME * np.abs(1.0 * signal).max()
            if is_near or (np.array_equal(values[:, k], signal) and np.unique(signal).size > 2):
                copies.append(columns[k])
    for column in copies:
        if table.names:
            table.opened.note(f"left out the column {table.names[column]}, which is y; --columns can keep it")
        else:
            table.opened.note(
                f"column {column} equals y, and will fit it alone; {table.drop_advice(column)} leaves it out"
            )
    return copies if table.names and len(copies) < len(columns) else []


def _check_rows(table: Table, y_table: Table, size: int, several: bool) -> None:
    """If the sizes differ, it gives the likely reason."""
    if size == (m := table.shape[0]):
        labels = row_labels(y_table)
        check_order(y_table, labels, table, labels and row_labels(table))
        return
    names = _names(y_table, y_table.targets) or []
    hints = {
        "; if its first row is a header, pass --header": size == m - 1 and not table.names and table.sample(0),
        "; if y's first row is a header, pass --header": size == m + 1 and not names,
        "; is the matrix transposed?": size == len(table.regressors),
        f"; {''.join(names)!r} was taken as a header": size < m and len(names) == 1,
    }
    hint = next((hint for hint, holds in hints.items() if holds), "")
    raise InputValueError(f"{y_table} has {size} {'rows' if several else 'values'}, but {table} has {m} rows{hint}")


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
        check_order(groups, names, sources.D, data.names)
    elif (labels := values_of(read_vectors(groups, dialect))).size != n:
        raise InputValueError(f"{groups} has {labels.size} labels, but {sources.D} has {n} columns")
    return labels


def _weights(sources: Sources, dialect: Dialect, data: Data) -> Array | None:
    if sources.weights is None:
        return None
    names, size, counted, owner = data.names, data.D.shape[1], "columns", sources.D
    if data.groups is not None:
        names = [label_text(label) for label in np.unique(data.groups).tolist()]
        size, counted, owner = len(names), "groups", sources.groups if isinstance(sources.groups, Source) else owner
    table = read_one_for_each(sources.weights, dialect, size)
    weights = values_of(table)
    check_order(table, row_labels(table) or _names(table, table.targets), owner, names)
    if weights.size != size:
        raise InputValueError(f"{table} has {weights.size} weights, but {owner} has {size} {counted}")
    data.notes += table.opened.notes
    return weights
