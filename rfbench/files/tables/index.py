"""Which columns only label the rows. Each rule has the name that docs/files.md gives it."""

import re

from rfbench.files.source import Opened
from rfbench.files.tables.fields import counts_upwards, is_number, is_text, is_whole, truth_values
from rfbench.files.tables.layout import is_index_name
from rfbench.files.tables.table import Index, Table

_GROUPED_DIGITS = re.compile(r"[-+]?(?=.*\d[.,])[\d.,]+")
_ID = re.compile(r"(?i:(.*[\W_])?(id|key|nr|no\.?)|id[\W_].*|rowid|row|obs|sample|subject|#)|.*[a-z](Id|ID)")


def find_index(table: Table, first: list[str], line: int) -> Index:
    """`first` is the first column, which begins on that `line`."""
    opened, names, width, flag = table.opened, table.names, table.shape[1], table.opened.dialect.index_column
    if width == 1:
        return Index()
    if names and is_index_name(names[0]):
        return Index(0 if flag is False else _unnamed_indices(table, names))
    if has_labels(first):
        return Index(1, "took the text in the first column as row labels")
    if opened.dialect.vector:
        return Index(
            width == 2 and len(first) > 1 and all(map(is_whole, first)) and (counts_upwards(first) or bool(flag))
        )
    if flag is not None or len(first) < 3 or not counts_upwards(first):
        return Index(bool(flag) and (counts_upwards(first) or not id_columns(table)))  # else the flag is about those
    if table.has_fractions:  # the rule *counting column*
        cause = f"the first column counts {', '.join(first[:3])}, …, so it may be an index or data"
        return Index(question=opened.error(f"{cause}; pass --index-column or --no-index-column", line))
    return Index(note="kept the first column, which counts upwards; --index-column drops it")


def _unnamed_indices(table: Table, names: list[str]) -> int:
    """The rule *unnamed index*. Each trip through pandas can add another."""
    count = 1
    while count < len(names) - 1 and is_index_name(names[count]):
        if any(is_number(field) and not is_whole(field) for field in table.texts(count) or []):
            break
        count += 1
    return count


def has_labels(fields: list[str]) -> bool:
    """The rule *row labels*."""
    return all(is_text(field) and not _GROUPED_DIGITS.fullmatch(field) for field in fields) and not truth_values(fields)


def completed(opened: Opened, header: list[str], first: list[str]) -> list[str] | None:
    """The rule *short header*: one name too few is R's header over an index, or else no header at all."""
    if has_labels(first):
        return ["", *header]
    if _are_keys(first) and opened.dialect.index_column is not False:
        opened.note("took the first column, which has no name, as an index")
        return ["", *header]
    if len(header) > 1 and not opened.dialect.vector:
        opened.note("skipped the header, which has one name fewer than there are columns")
    return None


def id_columns(table: Table) -> list[int]:
    """The rule *id column*: named like one, with a different whole number in each row."""
    named = (column for column, name in enumerate(table.names or []) if _ID.fullmatch(name))
    return [column for column in named if table.shape[0] > 2 and _are_keys(table.texts(column) or [""])]


def _are_keys(fields: list[str]) -> bool:
    return all(map(is_whole, fields)) and len(set(fields)) == len(fields)
