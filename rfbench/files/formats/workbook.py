"""A sheet of an Excel workbook, through openpyxl. Its cells go through the same rules as those of a text file."""

import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from rfbench.files.memory import require_memory
from rfbench.files.source import Opened, listed
from rfbench.files.tables.cells import CellTable
from rfbench.files.tables.fields import is_whole
from rfbench.files.tables.layout import Row
from rfbench.files.tables.table import Table

_XML_BYTES = 4  # for each unpacked byte, of which a cell has thirty or more
_CELL_BYTES = 16  # of an empty cell, which the file does not store


def read_workbook(opened: Opened) -> Table:
    """`file:NAME` picks a sheet, if one has that name and --sheet was not given, and else a column."""
    import openpyxl

    with opened.damaged(), warnings.catch_warnings(action="ignore"):
        # A member cannot unpack to more than it declares.
        require_memory(
            opened.path, _XML_BYTES * sum(info.file_size for info in zipfile.ZipFile(opened.file).infolist())
        )
        book = openpyxl.load_workbook(opened.rewound(), read_only=True, data_only=True, keep_links=False)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        named = opened.name if opened.name in sheets and opened.dialect.sheet is None else None
        rows = _rectangle(opened, list(_rows(opened, sheets[named or _choose(opened, sheets)])))
    # A number is stored as one, whatever mark the spreadsheet shows.
    table = CellTable(replace(opened, dialect=replace(opened.dialect, decimal=None)), rows)
    table.variable = named
    return table


def _choose(opened: Opened, sheets: dict[str, Any]) -> str:
    if (wanted := opened.dialect.sheet) is None:
        filled = [title for title, sheet in sheets.items() if next(_rows(opened, sheet), None)] or list(sheets)[:1]
        if len(filled) != 1:
            raise opened.error(f"has {len(filled)} sheets; pass --sheet with one of {listed(filled)}")
        return filled[0]
    if wanted not in sheets and not (is_whole(wanted) and int(wanted) < len(sheets)):
        raise opened.error(f"has no sheet {wanted!r}; pass --sheet with one of {listed(sheets)}")
    return wanted if wanted in sheets else list(sheets)[int(wanted)]


def _rows(opened: Opened, sheet: Any) -> Iterator[Row]:
    """Those that are not empty, each up to its last value."""
    sheet.reset_dimensions()  # other programs declare wrong ones
    cells = checked = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        fields = ["" if value is None else " ".join(str(value).split()) for value in values]
        while fields and not fields[-1]:
            fields.pop()
        if (cells := cells + len(fields)) > 2 * checked:
            require_memory(opened.path, _CELL_BYTES * (checked := cells))
        if fields:
            yield Row(number, fields)


def _rectangle(opened: Opened, rows: list[Row]) -> list[Row]:
    """Without the empty columns to the left of the table."""
    width = max((len(row.fields) for row in rows), default=0)
    require_memory(opened.path, _CELL_BYTES * width * len(rows))
    margin = min((next(k for k, field in enumerate(row.fields) if field) for row in rows), default=0)
    return [Row(number, fields[margin:] + [""] * (width - len(fields))) for number, fields in rows]
