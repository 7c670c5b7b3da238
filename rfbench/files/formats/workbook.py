"""A sheet of an Excel workbook, through openpyxl."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from rfbench.files.memory import require_memory
from rfbench.files.source import Opened, listed
from rfbench.files.tables.cells import Block, Cells
from rfbench.files.tables.fields import Stored, is_whole
from rfbench.files.tables.layout import Row, has_value, is_asked
from rfbench.files.tables.table import Table

_XML_BYTES = 6  # for each unpacked byte, of which a cell has thirty or more
_CELL_BYTES = 16  # of an empty cell, which the file does not store
_LOOKED_AT = 1000  # rows of each sheet, for one with numbers
# When it reads values alone, openpyxl tells of neither hidden rows nor formulas. One of text may well be empty.
_HIDDEN = re.compile(rb'<(?:\w+:)?row\b(?=[^>]*\bhidden="(?:1|true)")[^>]*\br="(\d+)"')
_FORMULA = re.compile(rb'<(?:\w+:)?c\b(?![^>]*\bt="str")[^>]*\br="([A-Z]+)(\d+)"[^>]*(?<!/)>\s*<(?:\w+:)?f\b')


def read_workbook(opened: Opened) -> Table:
    """`file:NAME` picks a sheet, if one has that name and --sheet was not given, and else a column."""
    import openpyxl

    dialect = opened.dialect
    with opened.damaged(), warnings.catch_warnings(action="ignore"):
        archive = zipfile.ZipFile(opened.file)  # a member cannot unpack to more than it declares
        require_memory(opened.path, _XML_BYTES * sum(info.file_size for info in archive.infolist()))
        book = openpyxl.load_workbook(opened.rewound(), read_only=True, data_only=True, keep_links=False)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        named = opened.name if opened.name in sheets and dialect.sheet is None else None
        sheet = sheets[named or _choose(opened, sheets)]
        rows, xml = dict(_rows(opened, sheet)), archive.read(sheet._worksheet_path)
        is_uncomputed = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
        _mark_unsaved(rows, xml, ("", "0") if is_uncomputed else ("",))
    if hidden := rows.keys() & set(map(int, _HIDDEN.findall(xml))):
        opened.note(f"{len(hidden)} row(s) are hidden, as by a filter, and were read like the others")
    if not any(has_value(fields) or (dialect.every_row and is_asked(dialect, fields)) for fields in rows.values()):
        raise opened.error(f"holds no numbers in the sheet {sheet.title!r}{', only text' if rows else ''}")
    table = Cells(opened, [Block(_rectangle(opened, rows))])
    table.variable = named
    return table


def _choose(opened: Opened, sheets: dict[str, Any]) -> str:
    if (wanted := opened.dialect.sheet) is not None:
        if wanted not in sheets and not (is_whole(wanted) and int(wanted) < len(sheets)):
            raise opened.error(f"has no sheet {wanted!r}; pass --sheet with one of {listed(sheets)}")
        return wanted if wanted in sheets else list(sheets)[int(wanted)]
    filled = [title for title, sheet in sheets.items() if next(_rows(opened, sheet), None)] or list(sheets)[:1]
    heads = {title: islice(_rows(opened, sheets[title]), _LOOKED_AT) for title in filled}
    tables = [title for title in filled if any(has_value(row.fields) for row in heads[title])] or filled
    if len(tables) != 1:
        raise opened.error(f"has {len(tables)} sheets; pass --sheet with one of {listed(tables)}")
    if len(filled) > 1:
        opened.note(f"read the sheet {tables[0]!r}, as no other has numbers")
    return tables[0]


def _rows(opened: Opened, sheet: Any) -> Iterator[Row]:
    """Those that are not empty, each up to its last value."""
    sheet.reset_dimensions()  # other programs declare wrong ones
    cells = checked = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        fields = [
            Stored(v) if type(v) in (int, float) else " ".join(str("" if v is None else v).split()) for v in values
        ]
        while fields and not fields[-1]:
            fields.pop()
        if (cells := cells + len(fields)) > 2 * checked:
            require_memory(opened.path, _CELL_BYTES * (checked := cells))
        if fields:
            yield Row(number, fields)


def _mark_unsaved(rows: dict[int, list[str]], xml: bytes, blanks: tuple[str, ...]) -> None:
    """A program that cannot compute formulas leaves one of the `blanks` in all of them. A lone 0 may be a true one."""
    from openpyxl.utils import column_index_from_string

    found = []
    for letters, number in _FORMULA.findall(xml):
        fields, column = rows.setdefault(int(number), []), column_index_from_string(letters.decode()) - 1
        fields += [""] * (column + 1 - len(fields))
        found.append((fields, column, (letters + number).decode()))
    computed = {column for fields, column, _ in found if fields[column] not in blanks}
    for fields, column, name in found:
        if not fields[column] or column not in computed:
            fields[column] = f"#UNSAVED:{name}"


def _rectangle(opened: Opened, rows: dict[int, list[str]]) -> list[Row]:
    """Without the empty columns to the left of the table."""
    width = max(map(len, rows.values()), default=0)
    require_memory(opened.path, _CELL_BYTES * width * len(rows))
    margin = min((next(k for k, field in enumerate(fields) if field) for fields in rows.values()), default=0)
    if opened.dialect.every_row and rows:
        require_memory(opened.path, _CELL_BYTES * width * max(rows))
        rows = {number: rows.get(number, []) for number in range(min(rows), max(rows) + 1)}
    return [Row(number, (fields + [""] * (width - len(fields)))[margin:]) for number, fields in sorted(rows.items())]
