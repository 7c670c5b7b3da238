"""Choosing a table's columns, by name or by position."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from rfbench.files.source import listed
from rfbench.files.tables.index import has_labels, id_columns
from rfbench.files.tables.table import Table
from rfbench.solver.model.errors import InputValueError


class Selection(NamedTuple):
    """Each entry is a name, a position, a range FIRST..LAST, or several of those with commas between."""

    target: tuple[str, ...] = ()
    drop: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        """All that could be one."""
        entries = (*self.target, *self.drop, *self.columns)
        return (*entries, *(part.strip() for entry in entries for part in re.split(r",|\.\.", entry)))


class Regressors(NamedTuple):
    columns: Sequence[int]
    labels: list[str] | None  # of the rows


def find_columns(table: Table, entries: Sequence[str]) -> list[int]:
    """A name goes before a position. Positions count the file's own columns from 0, or from −1 backwards."""
    found: list[int] = []
    for entry in entries:
        for part in [entry] if entry in (table.names or []) else map(str.strip, entry.split(",")):
            first, dots, last = (part, "", "") if part in (table.names or []) else part.partition("..")
            found += _range(table, part, first, last) if dots else [_find(table, part)]
    return list(dict.fromkeys(found))


def _range(table: Table, text: str, first: str, last: str) -> range:
    if not (columns := range(_find(table, first), _find(table, last) + 1)):
        raise InputValueError(f"{table} has the columns of {text!r} the other way round")
    return columns


def _find(table: Table, text: str) -> int:
    if len(table.shape) != 2:
        raise InputValueError(f"{table} has no columns to pick {text!r} from: its shape is {table.shape}")
    names, width = table.names or [], table.shape[1]
    if names.count(text) > 1:
        places = listed([str(k) for k, name in enumerate(names) if name == text])
        raise InputValueError(f"{table} has several columns {text!r}; give the position of one: {places}")
    if text in names:
        return names.index(text)
    if re.fullmatch(r"-?\d{1,9}", text, re.ASCII) and -width <= int(text) < width:
        return int(text) % width
    known = f"it has {listed(names)}" if names else "it has no names"
    advice = ", or pass --header" * (not names and table.texts(0) is not None)
    raise InputValueError(f"{table} has no column {text!r}; {known}. Or give a position from 0 to {width - 1}{advice}")


def find_regressors(table: Table, selection: Selection, targets: Sequence[int] = ()) -> Regressors:
    """All columns that are not the `targets`, dropped, or labels; or else those of `selection.columns`."""
    dropped, index = find_columns(table, selection.drop), table.index()
    taken = {*targets, *dropped}
    labelling = [column for column in range(index.columns) if column not in targets]
    ids = [column for column in id_columns(table) if column not in targets and column >= index.columns]
    if selection.columns:
        columns: Sequence[int] = [column for column in find_columns(table, selection.columns) if column not in taken]
    else:
        _settle_index(table, 0 in taken, [column for column in ids if column not in taken])
        taken |= {*labelling, *(ids if table.opened.dialect.index_column else [])}
        columns = (
            [column for column in range(table.shape[1]) if column not in taken] if taken else range(table.shape[1])
        )
    if not columns:
        raise InputValueError(f"{table} has no columns left for D")
    return Regressors(columns, _labels(table, labelling, [column for column in ids if column not in columns], dropped))


def _settle_index(table: Table, first_is_taken: bool, ids: list[int]) -> None:
    index = table.index()
    if index.note and not first_is_taken:
        table.opened.note(index.note)
    if ids and table.names and table.opened.dialect.index_column is None:
        cause = f"the column {table.names[ids[0]]!r} may number the rows, or be data"
        raise InputValueError(
            f"{table}: {cause}; pass --index-column (or {table.drop_advice(ids[0])}) or --no-index-column"
        )
    if index.question and not first_is_taken:
        raise index.question


def _labels(table: Table, labelling: list[int], ids: list[int], dropped: list[int]) -> list[str] | None:
    """A dropped column names the rows too, if it has other text in each."""
    if columns := labelling[-1:] or ids:
        return table.texts(columns[0])
    texts = (table.texts(column) or [] for column in dropped)
    return next((names for names in texts if len(set(names)) == table.shape[0] and has_labels(names)), None)
