"""The rules *comment* and *remark*. A line may begin with # and yet be data, so the table's shape decides."""

import re
from dataclasses import dataclass
from functools import cached_property
from statistics import mode

from rfbench.files.formats.delimiter import Line, split
from rfbench.files.source import Dialect
from rfbench.files.tables.fields import folded, is_number, is_text, unmarked
from rfbench.files.tables.layout import has_value, is_asked

_BEGINS_MARKED = re.compile(rb'\n[^\S\n]*+"?(?:[%/`]|sep=)')
_MARKED = re.compile(r"""\s*+"?(?:#(?!N/A|[A-Z/0]+[!?])|%|//|```|sep=.)""")  # but #N/A and #DIV/0! are fields
_NEVER_DATA = re.compile(r"""\s*+"?(?:```|sep=.)""")
_AS_SAVETXT = re.compile(r"\s*+(?://|#+\s(?!of\b))")  # how a program marks its header; but "# of rooms" is a name
_REMARK = re.compile(r"(?<=[\d.ij)])\s++#\s.*")
_ONLY_NUMBERS = re.compile(r"[-+\d\s.,;|eEdDij()]+")
_SAMPLE = 20  # the last rows, which show the shape


def is_marked(text: str) -> bool:
    return bool(_MARKED.match(text))


def may_have_any(raw: bytes) -> bool:
    """Comments or remarks. A look for single bytes is far faster than one for a pattern."""
    return b"#" in raw or (any(mark in raw for mark in b"%/`=") and bool(_BEGINS_MARKED.search(b"\n" + raw)))


def surely_table(lines: list[Line], dialect: Dialect) -> list[Line]:
    """The lines that can show the delimiter, while it is not yet known which others are comments."""
    plain = [line for line in lines if not is_marked(line.text)]
    if len(plain) < 2 and not any(has_value(re.split(r"[,;|\s]", line.text)) for line in plain):
        plain = [line for line in lines if not _NEVER_DATA.match(line.text)]
    return [Line(number, _bare(text) if "#" in text else text) for number, text in plain]


def _bare(text: str) -> str:
    """After nothing but numbers, a remark is one whatever the delimiter."""
    return cut if _ONLY_NUMBERS.fullmatch(cut := _REMARK.sub("", text)) else text


@dataclass(frozen=True)
class Shape:
    dialect: Dialect
    delimiter: str
    width: int
    rows: list[list[str]]  # some of that width
    start: int  # the first line that can be data
    is_first_free: bool  # whether the first column may hold anything, so that #1002 may follow 1001

    @cached_property
    def numbers(self) -> set[int]:
        """The columns that hold them."""
        columns = enumerate(zip(*self.rows, strict=True))
        found = {column for column, cells in columns if sum(map(is_number, cells)) > sum(map(is_text, cells))}
        return found - {0} if self.is_first_free else found

    def is_comment(self, line: Line) -> bool:
        if not is_marked(line.text):
            return False
        fields = split(self.without_remark(line.text), self.delimiter)
        if len(fields) != self.width or _NEVER_DATA.match(line.text):
            return True
        if self.width > 1 and not any(fields[1:]) and not self.dialect.every_row:  # as a spreadsheet pads a comment
            return True
        if not any(is_text(fields[column]) for column in self.numbers):
            return False
        return line.number >= self.start or not self._is_header(line.text, fields)

    def _is_header(self, text: str, fields: list[str]) -> bool:
        """Whether the mark is part of the first name, as in `% fat`."""
        return (
            not _AS_SAVETXT.match(text)
            and not is_number(unmarked(fields[0]))
            and (not any(map(is_number, fields)) or is_asked(self.dialect, fields))
        )

    def without_remark(self, text: str) -> str:
        if "#" not in text or not (remark := _REMARK.search(text)) or self.width - 1 not in self.numbers:
            return text
        fields = split(before := text[: remark.start()], self.delimiter)
        return before if len(fields) == self.width and is_number(fields[-1]) else text


def find_shape(lines: list[Line], sure: list[Line], delimiter: str, dialect: Dialect) -> Shape:
    """From the first and last `lines` of a file, and those of them that are `surely_table`."""
    remarked = [line for line in sure if "#" in line.text and _REMARK.search(line.text)]
    rows = [split(line.text, delimiter) for line in sorted({*sure} - {*remarked})]
    if not any(map(has_value, rows)):
        rows += [_fields(line.text, delimiter) for line in remarked]
    rows = [fields for fields in rows if has_value(fields)] or rows or [[""]]
    width = mode(map(len, reversed(rows)))
    start = next((line.number for line in sure if _is_data(_fields(line.text, delimiter), width)), 0)
    names = {"0"} | {folded(split(line.text, delimiter)[0]) for line in lines if line.number < start}
    is_first_free = width > 1 and (dialect.every_row or not names.isdisjoint(dialect.dropped))
    return Shape(dialect, delimiter, width, [row for row in rows if len(row) == width][-_SAMPLE:], start, is_first_free)


def _fields(text: str, delimiter: str) -> list[str]:
    """Without what follows a number and a #."""
    fields = split(_REMARK.sub("", text), delimiter)
    return fields if is_number(fields[-1]) else split(text, delimiter)


def _is_data(fields: list[str], width: int) -> bool:
    return len(fields) == width and has_value(fields)
