"""Choosing a table's columns, by name or by position."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from rfbench.files.source import Dialect, listed
from rfbench.files.tables.fields import folded, unmarked
from rfbench.files.tables.index import COUNTS, Index, find_index, id_columns
from rfbench.files.tables.table import Table
from rfbench.solver.model.errors import InputValueError


class Selection(NamedTuple):
    """Each entry is a name, a position, a range FIRST..LAST, or several of those with commas between."""

    target: tuple[str, ...] = ()
    drop: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    categories: bool = False  # whether text is data

    def told_to(self, dialect: Dialect) -> Dialect:
        return replace(dialect, asked=_names(*self.target, *self.drop, *self.columns), dropped=_names(*self.drop))


def _names(*entries: str) -> tuple[str, ...]:
    """All that could be one, in the form in which they are matched."""
    return tuple(folded(part) for entry in entries for part in (entry, *re.split(r",|\.\.", entry)))


def find_columns(table: Table, entries: Sequence[str]) -> list[int]:
    """A name goes before a position. Positions count the file's own columns from 0, or from −1 backwards."""
    found: list[int] = []
    for entry in entries:
        for part in [entry] if _named(table, entry) else map(str.strip, entry.split(",")):
            first, dots, last = (part, "", "") if _named(table, part) else part.partition("..")
            found += _range(table, part, first, last) if dots else [_find(table, part)]
    return list(dict.fromkeys(found))


def _range(table: Table, text: str, first: str, last: str) -> range:
    if not (columns := range(_find(table, first), _find(table, last) + 1)):
        raise InputValueError(f"{table} has the columns of {text!r} the other way round")
    return columns


def _named(table: Table, text: str) -> list[int]:
    """Case, outer spaces and a comment's mark count only if a name has just those."""
    for form in (str, folded, lambda name: folded(unmarked(name))):
        wanted = text if form is str else folded(text)
        if found := [column for column, name in enumerate(table.names or []) if form(name) == wanted]:
            return found
    return []


def _find(table: Table, text: str) -> int:
    if len(table.shape) != 2:
        raise InputValueError(f"{table} has no columns to pick {text!r} from: its shape is {table.shape}")
    names, width, named = table.names or [], table.shape[1], _named(table, text)
    if len(named) > 1:
        places = listed(list(map(str, named)))
        raise InputValueError(f"{table} has several columns {text!r}; give the position of one: {places}")
    if named:
        return named[0]
    if re.fullmatch(r"-?\d{1,9}", text, re.ASCII) and -width <= int(text) < width:
        return int(text) % width
    known = f"it has {listed(names)}" if names else "it has no names"
    advice = ", or pass --header" * (not names and bool(table.sample(0)))
    raise InputValueError(f"{table} has no column {text!r}; {known}. Or give a position from 0 to {width - 1}{advice}")


def choose_regressors(table: Table, selection: Selection) -> None:
    """All columns that are not its `targets`, dropped, labels or blank; or else those of `selection.columns`."""
    table.dropped = find_columns(table, selection.drop)
    taken = {*table.targets, *table.errors, *table.dropped}
    columns: Sequence[int] = find_columns(table, selection.columns) or range(table.shape[1])
    if not selection.columns:
        taken |= _labelling(table, taken, selection.categories)
        taken |= {column for column, name in enumerate(table.names or []) if not name and table.is_blank(column)}
    table.regressors = [column for column in columns if column not in taken] if taken else columns
    if not table.regressors:
        raise InputValueError(f"{table} has no columns left for D")


def _labelling(table: Table, taken: set[int], for_model: bool) -> set[int]:
    """A doubt gets a question. But a model can give a useless column no weight, so there it gets a note."""
    index, flag = find_index(table), table.opened.dialect.index_column
    if for_model and index.columns and index.note:  # text, which is left to the rule *category*
        index = Index()
    ids = [column for column in id_columns(table) if column not in taken and column >= index.columns]
    if ids and flag is None and not for_model:
        cause = f"the column {table.name(ids[0])!r} may number the rows, or be data"
        raise InputValueError(
            f"{table}: {cause}; pass --index-column (or {table.drop_advice(ids[0])}) or --no-index-column"
        )
    columns = {*range(index.columns), *(ids if flag is not False else ())} - taken
    if (index.note or index.question) and 0 not in taken and (index.columns or 0 not in columns):
        if index.question and not for_model:
            raise InputValueError(index.question)
        table.opened.note(index.note or COUNTS)
    for column in sorted(columns) if for_model else ():
        table.opened.note(f"left out the column {table.name(column)}, which only names the rows")
    return columns
