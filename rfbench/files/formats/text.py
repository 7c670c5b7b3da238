"""Delimited text: from its lines to rows of fields."""

import re

from rfbench.files.formats.delimiter import Line, find_delimiter, split
from rfbench.files.source import Opened
from rfbench.files.tables.cells import CellTable
from rfbench.files.tables.layout import Row
from rfbench.files.tables.table import Table

_LOOK_ALIKES = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": None, "\x1a": None})
_COMMENT = re.compile(r"""\s*+"?(#(?!N/A|[A-Z/0]+[!?])|%|//)|"?sep=.""")  # but #N/A and #DIV/0! are fields
_REMARK = re.compile(r"(?<=[\d.ij)])\s++#\s.*")


def lines_of(text: str) -> list[Line]:
    """Those that are not blank."""
    return [Line(n, line) for n, line in enumerate(text.translate(_LOOK_ALIKES).split("\n"), 1) if line.strip()]


def without_comments(lines: list[Line]) -> list[Line]:
    """The rule *comment*."""
    return [Line(n, _REMARK.sub("", text) if "#" in text else text) for n, text in lines if not _COMMENT.match(text)]


def read_delimited(opened: Opened, text: str) -> Table:
    lines = lines_of(text)
    content = without_comments(lines)
    delimiter = find_delimiter(opened, content)
    rows = [Row(number, split(line, delimiter)) for number, line in content]
    above = [line for number, line in lines if content and number == content[0].number - 1 and "sep=" not in line]
    return CellTable(opened, rows, split(above[0].lstrip("#%/ \t"), delimiter) if above else None)
