"""A file that holds y, the weights or the groups: one row or column, or a column for each signal."""

from dataclasses import replace

import numpy as np

from rfbench.files.formats.choice import read_table
from rfbench.files.memory import require_memory
from rfbench.files.source import Dialect, Source
from rfbench.files.tables.columns import Selection, choose_regressors, find_columns
from rfbench.files.tables.index import find_index, id_columns
from rfbench.files.tables.table import Doubt, Table
from rfbench.solver.arguments.labels import first_difference, is_reordered
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.maps import is_sparse


def read_vectors(source: Source, dialect: Dialect, several: bool = False) -> Table:
    picks = () if source.name is None else (source.name,)
    table = read_table(source, Selection(picks).told_to(replace(dialect, vector=not several and not picks)))
    choose_targets(table, several)
    return table


def read_one_for_each(source: Source, dialect: Dialect, size: int) -> Table:
    """That `size` values are expected tells a header from data."""
    table = read_vectors(source, dialect)
    if table.doubt and table.shape[0] == size + 1:
        table.opened.note("skipped the first row as a header")
        table.skip_header()
    return table


def check_order(source: object, labels: list[str] | None, other: object, expected: list[str] | None) -> None:
    if labels and expected and is_reordered(labels, expected):
        place = first_difference(labels, expected)
        raise InputValueError(f"{source} has the labels of {other}, but in another order; sort both alike. {place}")


def choose_targets(table: Table, several: bool = False) -> None:
    """The column that the file's name picks, or else all but its index. Of two, one named like an id is the index."""
    table.targets = ()
    if table.opened.name is not None and table.variable is None:
        table.targets = find_columns(table, [table.opened.name])
    elif table.target is not None or len(table.shape) != 2 or not table.shape[1]:
        return
    elif several:
        choose_regressors(table, Selection())
        table.targets, table.regressors = table.regressors, ()
    else:
        if (index := find_index(table)).note:
            table.opened.note(str(index.note))
        table.targets = range(index.columns or int(table.shape[1] == 2 and id_columns(table) == [0]), table.shape[1])
        table.targets = (
            [column for column in table.targets if column not in table.errors] if table.errors else table.targets
        )


def values_of(table: Table, several: bool = False) -> Array:
    """Of its `targets`."""
    if not table.targets and table.target is not None:
        return table.target[:, None] if several else table.target
    return _shaped(table, table.numbers(table.targets or None), several)


def _shaped(table: Table, values: Array, several: bool) -> Array:
    if 0 in values.shape:
        raise InputValueError(f"{table} is empty: its shape is {values.shape}")
    if several and values.ndim not in (1, 2):
        raise InputValueError(f"{table} must hold a column for each signal, but has shape {values.shape}")
    if not several and (values.ndim > 2 or (values.ndim == 2 and 1 not in values.shape)):
        advice = f"pick one as {table}:NAME, or for several signals add --joint or --each"
        raise InputValueError(f"{table} must give one row or one column, but has shape {values.shape}; {advice}")
    if is_sparse(values):
        require_memory(table, 16 * values.shape[0] * values.shape[-1])
        values = values.toarray()  # type: ignore[attr-defined]
    return np.ravel(values) if not several else values if values.ndim == 2 else values[:, None]


def settle_first_rows(D: Table, y: Table) -> None:
    """The rule *header or data*, by the lengths of the two files. Only pandas' 0, 1, 2 is dropped unasked."""
    surplus, D_counts, y_counts = D.length - y.length, D.doubt is Doubt.COUNTS, y.doubt is Doubt.COUNTS
    both = surplus == 0 and D_counts and y_counts
    if both and not (D.has_fractions and D.shape[1] > 2):
        D.opened.note(f"kept its first row and that of {y}; if they are pandas' header 0, 1, …, pass --header")
        return
    for table, is_header in (
        (D, both or (surplus == 1 and D_counts)),
        (y, both or (surplus == -1 and (y_counts or y.doubt is Doubt.FLAG))),
    ):
        if is_header:
            table.opened.note("skipped the first row as a header")
            table.skip_header()
