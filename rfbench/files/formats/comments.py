"""The rules *comment* and *remark*. A line may begin with # and yet be data, so the table's shape decides."""

import re
from dataclasses import dataclass
from statistics import mode

from rfbench.files.formats.delimiter import Line, split
from rfbench.files.source import Dialect
from rfbench.files.tables.fields import folded, is_number, is_text, unmarked
from rfbench.files.tables.layout import has_value, is_asked

MARKS = "#%/`="  # text without any of these has no comment
_MARKED = re.compile(r"""\s*+"?(?:#(?!N/A|[A-Z/0]+[!?])|%|//|```|sep=.)""")  # but #N/A and #DIV/0! are fields
_NEVER_DATA = re.compile(r"""\s*+"?(?:```|sep=.)""")
_AS_SAVETXT = re.compile(r"\s*+(?://|#+\s(?!of\b))")  # how a program marks its header; but "# of rooms" is a name
_REMARK = re.compile(r"(?<=[\d.ij)])\s++#\s.*")
_ONLY_NUMBERS = re.compile(r"[-+\d\s.,;|eEdDij()]+")
_SAMPLE = 20  # the last rows, which show the shape


def is_marked(text: str) -> bool:
    return bool(_MARKED.match(text))


def surely_table(lines: list[Line], dialect: Dialect) -> list[Line]:
    """The lines that can show the delimiter, while it is not yet known which others are comments."""
    plain = [line for line in lines if not is_marked(line.text)]
    if len(plain) < 2 and not any(has_value(re.split(r"[,;|\s]", line.text)) for line in plain):
        plain = [line for line in lines if not _NEVER_DATA.match(line.text)]
    bare = (Line(number, _REMARK.sub("", text)) for number, text in plain)
    return [cut if _ONLY_NUMBERS.fullmatch(cut.text) else line for cut, line in zip(bare, plain, strict=True)]


@dataclass(frozen=True)
class Shape:
    dialect: Dialect
    delimiter: str
    width: int
    numbers: frozenset[int]  # the columns that hold them
    start: int  # the first line that can be data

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
        if self.width - 1 not in self.numbers or not (remark := _REMARK.search(text)):
            return text
        fields = split(before := text[: remark.start()], self.delimiter)
        return before if len(fields) == self.width and is_number(fields[-1]) else text


def find_shape(lines: list[Line], sure: list[Line], delimiter: str, dialect: Dialect) -> Shape:
    """From the first and last `lines` of a file, and those of them that are `surely_table`."""
    rows = [split(line.text, delimiter) for line in sure if not _REMARK.search(line.text)]
    if not any(map(has_value, rows)):
        rows += [_fields(line.text, delimiter) for line in sure if _REMARK.search(line.text)]
    rows = [fields for fields in rows if has_value(fields)] or rows or [[""]]
    width = mode(map(len, reversed(rows)))
    columns = enumerate(zip(*[fields for fields in rows if len(fields) == width][-_SAMPLE:], strict=True))
    numbers = {column for column, cells in columns if sum(map(is_number, cells)) > sum(map(is_text, cells))}
    start = next((line.number for line in sure if _is_data(_fields(line.text, delimiter), width)), 0)
    names = {"0"} | {folded(split(line.text, delimiter)[0]) for line in lines if line.number < start}
    if width > 1 and (dialect.every_row or not names.isdisjoint(dialect.dropped)):  # so #1002 may follow 1001
        numbers.discard(0)
    return Shape(dialect, delimiter, width, frozenset(numbers), start)


def _fields(text: str, delimiter: str) -> list[str]:
    """Without what follows a number and a #."""
    fields = split(_REMARK.sub("", text), delimiter)
    return fields if is_number(fields[-1]) else split(text, delimiter)


def _is_data(fields: list[str], width: int) -> bool:
    return len(fields) == width and has_value(fields)
