"""`--yerr`: a file of its own, or a column of the table that has y or D."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from rfbench.files.source import Dialect, Source, listed
from rfbench.files.tables.columns import find_columns
from rfbench.files.tables.index import row_labels
from rfbench.files.tables.table import Table
from rfbench.files.vectors import check_order, read_one_for_each, values_of
from rfbench.solver.arguments.inputs import deviations
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.maps import is_sparse
from rfbench.solver.model.rows import Rows


def reserve_yerr(yerr: Source | str | None, tables: Sequence[Table]) -> None:
    """If it is a column of one of the tables, that column is then no part of D or y."""
    if isinstance(yerr, Source):
        tables = [t for t in tables if t.variable is None and yerr.path.samefile(t.opened.path)]
    if yerr is None or not tables or (name := yerr if isinstance(yerr, str) else yerr.name) is None:
        return
    for table in tables:
        with suppress(InputValueError):
            table.errors = find_columns(table, [name])[:1]
            return
    known = listed([name for table in tables for name in table.names or []]) or "no names"
    raise InputValueError(f"--yerr {name!r} is neither a file nor a column; the data have {known}")


def read_yerr(yerr: Source | str | None, dialect: Dialect, tables: Sequence[Table], y: Array) -> Array | None:
    """After `reserve_yerr`. Where y is masked, it is 1."""
    if table := next((table for table in tables if table.errors), None):
        if set(table.errors) & set(table.targets):
            raise InputValueError(f"{table}: the column {table.name(table.errors[0])} cannot be both y and yerr")
        values = table.numbers(table.errors)
    elif isinstance(yerr, Source):
        values, labels = values_of(table := read_one_for_each(yerr, dialect, len(y))), row_labels(table)
        for other in tables:
            check_order(table, labels, other, labels and row_labels(other))
        tables[0].opened.notes.extend(table.opened.notes)
    else:
        return None
    rows, errors = Rows.without(np.ma.getmaskarray(y.reshape(len(y), -1)[:, 0])), np.ones(len(y))
    try:
        errors[rows.places] = deviations(values.toarray() if is_sparse(values) else values, rows)
    except InputValueError as error:
        raise InputValueError(f"{table}: {error}") from error
    return errors
