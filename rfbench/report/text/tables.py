"""Rows as text, Markdown, LaTeX, CSV or JSON. Text from users stays text in each."""

import csv
import io
import json
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rfbench.files.write import number_text, spreadsheet_text
from rfbench.report.data.columns import Column, Row
from rfbench.report.data.labels import assignments, printable
from rfbench.report.text import latex, terminal
from rfbench.report.text.layout import TextColumn

FORMATS = ("table", "markdown", "latex", "csv", "json")


def render(rows: Sequence[Row], columns: Sequence[Column], style: str, labels: int = 0) -> str:
    """CSV and JSON get the keys and every digit; the others get the titles and rounded numbers.

    The first `labels` columns say what a row is about. They repeat if a table must come in parts to fit its page.
    """
    if style == "json":
        return json.dumps([{column.key: row.get(column.key) for column in columns} for row in rows], indent=1) + "\n"
    if style == "csv":
        return csv_text(rows, columns, spreadsheet_text)
    cells = [TextColumn(c.title, [cell_text(row, c) for row in rows], bool(c.spec)) for c in columns]
    if style == "markdown":
        return _markdown(cells)
    return {"table": terminal.table, "latex": latex.table}[style](cells, labels)


def csv_text(rows: Sequence[Row], columns: Sequence[Column], guard: Callable[[str], str]) -> str:
    """Each text passes through `guard`."""
    text = io.StringIO()
    fields = ([_csv_field(row.get(column.key), guard) for column in columns] for row in rows)
    csv.writer(text, lineterminator="\n").writerows([[guard(column.key) for column in columns], *fields])
    return text.getvalue()


def _markdown(columns: Sequence[TextColumn]) -> str:
    from tabulate import tabulate

    body = [*zip(*(map(markdown_text, column.texts) for column in columns), strict=True)]
    sides = ["right" if column.is_number else "left" for column in columns] if body else None
    titles = [markdown_text(column.title) for column in columns]
    return tabulate(body, titles, tablefmt="pipe", disable_numparse=True, colalign=sides) + "\n"


def cell_text(row: Row, column: Column) -> str:
    value = row.get(column.key)
    if value is None:
        return "–" if column.spec else ""
    if isinstance(value, Mapping):
        value = assignments(value)
    return printable(value) if isinstance(value, str) else format(value, column.spec)


def escaped(text: str, style: str) -> str:
    return {"markdown": markdown_text, "latex": latex.latex_text}.get(style, str)(text)


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]|~$]", r"\\\g<0>", text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _csv_field(value: Any, guard: Callable[[str], str]) -> Any:
    if isinstance(value, Mapping):
        value = assignments(value)
    if isinstance(value, complex):
        return number_text(value)
    return guard(value) if isinstance(value, str) else value
