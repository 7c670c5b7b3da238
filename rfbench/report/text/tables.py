"""Rows as text, Markdown, LaTeX, CSV or JSON. Text from users stays text in each."""

import csv
import io
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from rfbench.files.write import number_text, spreadsheet_text
from rfbench.report.data.columns import Column, Row
from rfbench.report.data.labels import assignments, printable
from rfbench.report.text import terminal
from rfbench.report.text.layout import TextColumn

FORMATS = ("table", "markdown", "latex", "csv", "json")

_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*"},  # after \\ these would be read as its arguments
    **{char: f"${char}$" for char in "<>|"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "‖x‖₁": r"$\|x\|_1$",
    **{
        char: f"$\\{name}$"
        for char, name in zip("ρστδνψ×", ["rho", "sigma", "tau", "delta", "nu", "psi", "times"], strict=True)
    },
}
_LATEX_SPECIALS = re.compile("|".join(map(re.escape, _LATEX)))


def render(rows: Sequence[Row], columns: Sequence[Column], style: str, labels: int = 0) -> str:
    """CSV and JSON get the keys and every digit; the others get the titles and rounded numbers.

    In a terminal's table, the first `labels` columns may move to a heading.
    """
    if style == "json":
        return json.dumps([{column.key: row.get(column.key) for column in columns} for row in rows], indent=1) + "\n"
    if style == "csv":
        text = io.StringIO()
        fields = ([_csv_field(row.get(column.key)) for column in columns] for row in rows)
        csv.writer(text, lineterminator="\n").writerows([[column.key for column in columns], *fields])
        return text.getvalue()
    if style == "table":
        cells = [TextColumn(c.title, [cell_text(row, c) for row in rows], bool(c.spec)) for c in columns]
        return terminal.table(cells, labels)
    layout = {"markdown": "pipe", "latex": "latex_raw"}[style]
    body = [[escaped(cell_text(row, column), style) for column in columns] for row in rows]
    sides = ["right" if column.spec else "left" for column in columns] if body else None
    titles = [escaped(column.title, style) for column in columns]
    from tabulate import tabulate

    return tabulate(body, titles, tablefmt=layout, disable_numparse=True, colalign=sides) + "\n"


def cell_text(row: Row, column: Column) -> str:
    value = row.get(column.key)
    if value is None:
        return "–" if column.spec else ""
    if isinstance(value, Mapping):
        value = assignments(value)
    return printable(value) if isinstance(value, str) else format(value, column.spec)


def escaped(text: str, style: str) -> str:
    return {"markdown": markdown_text, "latex": latex_text}.get(style, str)(text)


def latex_text(text: str) -> str:
    return _LATEX_SPECIALS.sub(lambda match: _LATEX[match[0]], text)


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]|~$]", r"\\\g<0>", text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _csv_field(value: Any) -> Any:
    if isinstance(value, Mapping):
        value = assignments(value)
    if isinstance(value, complex):
        return number_text(value)
    return spreadsheet_text(value) if isinstance(value, str) else value
