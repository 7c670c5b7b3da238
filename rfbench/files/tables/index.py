"""Which columns only label the rows. Each rule has the name that docs/files.md gives it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rfbench.files.tables.fields import are_stored_codes, is_missing, is_most, is_number, is_text, is_whole, truth_words
from rfbench.files.tables.grid import Grid
from rfbench.files.tables.layout import is_index_name
from rfbench.files.tables.table import Table
from rfbench.solver.model.errors import InputValueError

COUNTS = "kept the first column, which counts upwards; --index-column drops it"
_GROUPED_DIGITS = re.compile(r"[-+]?(?=.*\d[.,])[\d.,]+")
_ID = re.compile(r"(?i:(.*[\W_])?(id|key|nr|no\.?)|id[\W_].*|rowid|row|obs|sample|subject|#)|.*[a-z](Id|ID)")


class Index(NamedTuple):
    """How many of the first columns only label the rows."""

    columns: int = 0
    note: str | None = None
    question: str | None = None  # to raise if the first column is to be used without being asked for


def find_index(table: Table) -> Index:
    if not isinstance(table, Grid) or table.width == 1 or not table.shape[0]:
        return Index()
    dialect, flag = table.opened.dialect, table.opened.dialect.index_column
    if table.stored_indices or (table.names and is_index_name(table.names[0])):
        return Index(0 if flag is False and not table.holds_text(0) else _unnamed_indices(table))
    first = table.sample(0)
    if has_labels(first) or (are_stored_codes(first) and flag is not False):
        repeats = ", though its values repeat; rfbench fit reads them as categories" * (len(set(first)) < len(first))
        return Index(1, f"took the text in the first column as row labels{repeats}")
    is_whole_column = all(map(is_whole, first))
    counts = is_whole_column and first[0] in ("0", "1") and not np.any(np.diff(table.values([0]).T) != 1)
    if dialect.vector:
        return Index(table.width == 2 and len(first) > 1 and is_whole_column and (counts or bool(flag)))
    if flag is not None or len(first) < 3 or not counts:
        return Index(bool(flag) and (counts or not id_columns(table)))  # else the flag is about those
    if table.has_fractions:  # the rule *counting column*
        cause = f"the first column counts {', '.join(first[:3])}, …, so it may be an index or data"
        return Index(
            question=f"{table}, {table.row(table.rows[0])[0]}: {cause}; pass --index-column or --no-index-column"
        )
    return Index(note=COUNTS)


def _unnamed_indices(table: Grid) -> int:
    """The rule *unnamed index*. Each trip through pandas can add another."""
    count, names = table.stored_indices or 1, table.names or []
    while count < len(names) - 1 and is_index_name(names[count]):
        if any(is_number(field) and not is_whole(field) for field in table.sample(count)):
            break
        count += 1
    return count


def has_labels(fields: Sequence[str]) -> bool:
    """The rule *row labels*. Some may be missing."""
    words = sum(is_text(field) and not _GROUPED_DIGITS.fullmatch(field) for field in fields)
    filled = len(fields) - sum(map(is_missing, fields))
    return 2 * words > len(fields) and is_most(words, filled) and not truth_words(fields)


def completed(table: Grid, header: list[str]) -> list[str] | None:
    """The rule *short header*: one name too few is R's header over an index, or else no header at all."""
    if has_labels(table.sample(0)):
        return ["", *header]
    if _are_keys(table, 0) and table.opened.dialect.index_column is not False:
        table.opened.note("took the first column, which has no name, as an index")
        return ["", *header]
    if len(header) > 1 and not table.opened.dialect.vector:
        table.opened.note("skipped the header, which has one name fewer than there are columns")
    return None


def id_columns(table: Table) -> list[int]:
    """The rule *id column*: named like one, with a different whole number in each row."""
    named = (column for column, name in enumerate(table.names or []) if _ID.fullmatch(name))
    return [column for column in named if isinstance(table, Grid) and table.shape[0] > 2 and _are_keys(table, column)]


def row_labels(table: Table) -> list[str] | None:
    """The index, or an id. A dropped column names the rows too, if it has other text in each."""
    if not isinstance(table, Grid):
        return None
    labelling = [column for column in range(find_index(table).columns) if column not in table.targets]
    if columns := labelling[-1:] or [column for column in id_columns(table) if column not in table.used]:
        return table.texts(columns[0])[0]
    for column in table.dropped:
        with suppress(InputValueError):  # it is too large to unpack
            if has_labels(table.sample(column)) and len(set(names := table.texts(column)[0])) == len(names):
                return names
    return [str(label) for row, label in enumerate(table.implied_labels) if row not in table.skipped] or None


def _are_keys(table: Grid, column: int) -> bool:
    if not all(map(is_whole, table.sample(column))):
        return False
    keys = np.unique(table.values([column]).real)
    return keys.size == table.shape[0] and bool(((keys >= 0) & (keys == keys.round())).all())
