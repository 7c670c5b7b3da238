"""One column of a table as a series, for `recover --dictionary`: it may have gaps, and a column of times beside it."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfbench.files.formats.choice import read_table
from rfbench.files.read import require_matrix, settle_first_row
from rfbench.files.source import Dialect, Source, listed
from rfbench.files.tables.columns import Selection, find_columns
from rfbench.files.tables.grid import Grid
from rfbench.files.tables.index import find_index
from rfbench.files.tables.table import Table
from rfbench.files.tables.totals import skip_totals
from rfbench.files.yerr import read_yerr, reserve_yerr
from rfbench.regression.columns import Rules
from rfbench.regression.dates import DURATION
from rfbench.regression.reading.typed_cells import TypedCells
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.maps import is_sparse

_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])([0-2]\d|3[01])?")


class Series(NamedTuple):
    y: Array  # masked in its gaps
    times: Array
    yerr: Array | None
    table: Table
    name: str
    time_name: str | None = None  # None if the times are the rows' numbers
    time_texts: list[str] | None = None  # as they are written, if they are dates or durations
    time_form: str | None = None  # which of those


def read_series(
    source: Source, dialect: Dialect, target: tuple[str, ...], time: str | None, yerr: Source | str | None, rules: Rules
) -> Series:
    """An empty row is a gap too, as it keeps the rows after it in their place."""
    asked = (*target, *(name for name in (source.name, time, yerr) if isinstance(name, str)))
    table = read_table(source, replace(Selection(asked).told_to(dialect), every_row=time is None))
    table = _as_column(table)
    require_matrix(table)
    settle_first_row(table)
    reserve_yerr(yerr, [table])
    time_columns = find_columns(table, [time])[:1] if time else []
    names = target or ((source.name,) if source.name and table.variable is None else ())
    table.targets = [_target(table, names, time_columns), *time_columns]  # as neither can be dropped
    skip_totals(table)
    cells = TypedCells(table, table.used, rules)
    for column in time_columns:
        cells.decide(column)
    y, *times = _dense(cells.numbers(table.targets)).T
    y = np.ma.masked_invalid(y)
    if gaps := np.ma.getmaskarray(y).sum():
        table.opened.note(f"took {gaps} row(s) without a value as gaps")
    series = Series(y, np.arange(y.size), read_yerr(yerr, dialect, [table], y), table, table.name(table.targets[0]))
    return _with_times(series, times[0], cells) if times else series


def _as_column(table: Table) -> Table:
    """An array of one axis, or of one row."""
    if isinstance(table, Grid) or not (len(table.shape) == 1 or (len(table.shape) == 2 and table.shape[0] == 1)):
        return table
    table.gaps = {}
    return Table(table.opened, _dense(table.numbers()).reshape(-1, 1), table.variable)


def _dense(values: Array) -> Array:
    return values.toarray() if is_sparse(values) else values  # type: ignore[attr-defined]


def _target(table: Table, names: tuple[str, ...], time_columns: list[int]) -> int:
    taken = {*time_columns, *table.errors}
    others = [column for column in range(find_index(table).columns, table.shape[1]) if column not in taken]
    columns = find_columns(table, names) if names else others
    if len(columns) != 1:
        known = f"one of {listed(table.names)}" if table.names else "its position, counting from 0"
        raise InputValueError(f"a series is one column of {table}; name it by --target with {known}")
    if columns[0] in time_columns:
        raise InputValueError(f"{table}: the column {table.name(columns[0])} cannot be both y and its time")
    return columns[0]


def _with_times(series: Series, times: Array, cells: TypedCells) -> Series:
    table, column = series.table, series.table.targets[1]
    if (lacking := np.flatnonzero(~np.isfinite(times))).size:
        where = table.fault(column, table.rows[lacking]) if isinstance(table, Grid) else f"row {lacking[0]}"
        raise InputValueError(f"{table}, {where}; --time needs a number or a date in every row")
    if doubt := _doubt_about(times, cells.forms.get(column)):
        table.opened.note(f"the column {table.name(column)} {doubt}")
    texts = table.texts(column)[0] if isinstance(table, Grid) and column in cells.forms else None
    return series._replace(
        times=times, time_name=table.name(column), time_texts=texts, time_form=cells.forms.get(column)
    )


def _doubt_about(times: Array, form: str | None) -> str | None:
    """Two ways to write times that can be read, but not as they are meant."""
    if form == DURATION and times.max() < 1 and np.diff(times).min(initial=0) < -0.5:
        return "has times of day that fall back, and they were sorted; if they pass midnight, add their dates"
    if form is None and all(_COMPACT_DATE.fullmatch(f"{time:.15g}") for time in times):
        return "was read as plain numbers; if it holds dates, write them as 2024-01-31"
    return None
