"""A file that holds y, the weights or the groups: one row or column, or a column for each signal."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfbench.files.formats.choice import read_table
from rfbench.files.memory import require_memory
from rfbench.files.source import Dialect, Source
from rfbench.files.tables.columns import Selection, find_columns, find_regressors
from rfbench.files.tables.index import id_columns
from rfbench.files.tables.table import Doubt, Table
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.maps import is_sparse


class Values(NamedTuple):
    values: Array
    names: list[str] | None
    labels: list[str] | None


def read_vectors(source: Source, dialect: Dialect, several: bool = False) -> Table:
    picks = () if source.name is None else Selection((source.name,)).names
    return read_table(source, replace(dialect, vector=not several and not picks, asked=picks))


def values_of(table: Table, several: bool = False, columns: Sequence[int] | None = None) -> Values:
    """Of some `columns`; or else of the one that the file's name picks, or of all but its index."""
    labels, name = None, table.opened.name
    if columns is None and name is not None and table.variable is None:
        columns, index = find_columns(table, [name]), table.index().columns
        labels = table.texts(index - 1) if index else None
    if not columns and table.target is not None:
        return Values(table.target[:, None] if several else table.target, None, None)
    if columns is None and len(table.shape) == 2 and table.shape[1]:
        columns, labels = find_regressors(table, Selection()) if several else _beside_index(table)
    names = [table.names[column] for column in columns] if table.names and columns else None
    return Values(_shaped(table, table.numbers(columns), several), names, labels)


def _beside_index(table: Table) -> tuple[Sequence[int], list[str] | None]:
    """Of two columns, one named like an id is the index."""
    index = table.index()
    count = index.columns or int(table.shape[1] == 2 and id_columns(table) == [0])
    if index.note:
        table.opened.note(index.note)
    return range(count, table.shape[1]), table.texts(count - 1) if count else None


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


def settle_first_rows(D: Table, y: Table, several: bool) -> None:
    """The rule *header or data*, by the lengths of the two files. Only pandas' 0, 1, 2 is dropped unasked."""
    size = y.shape[0] if several or len(y.shape) == 1 or (len(y.shape) == 2 and y.shape[0] > 1) else None
    if size is None:  # y is a row
        size = y.shape[-1] - y.index().columns if y.shape else 1
    surplus, D_counts, y_counts = D.shape[0] - size, D.doubt is Doubt.COUNTS, y.doubt is Doubt.COUNTS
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
