"""Delimited text as people save it: finding the title, the header and the index column.

Whatever is skipped or assumed goes into the notes, and whatever could be read in two ways is refused.
"""

import re
from pathlib import Path
from statistics import mode

from rfbench.files.delimiter import find_delimiter
from rfbench.files.fields import (
    SPACES,
    Line,
    Row,
    counts_upwards,
    is_data,
    is_missing,
    is_number,
    is_text,
    read_lines,
    split,
    to_numbers,
)
from rfbench.files.table import Table, require_memory
from rfbench.solver.model.errors import InputValueError

_COMMENT = re.compile(r"""\s*"?(#(?!N/A|[A-Z/0]+[!?])|%|//)|"?sep=.""")  # but #N/A and #DIV/0! are fields
_REMARK = re.compile(r"(?<=[\d.ij)])\s+#\s.*")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_BYTES_PER_BYTE = 12  # the fields of a file, as Python strings


def read_text(path: Path, vector: bool, index_column: bool | None) -> Table:
    """`vector` says that one row or column is expected. `index_column` settles a first column that just counts."""
    require_memory(path, _BYTES_PER_BYTE * path.stat().st_size)
    return _Reader(path, vector, index_column).read()


class _Reader:
    def __init__(self, path: Path, vector: bool, index_column: bool | None) -> None:
        self.path, self.vector, self.index_column = path, vector, index_column
        self.notes: list[str] = []

    def read(self) -> Table:
        lines = read_lines(self.path, self.notes)
        content = [
            Line(n, _REMARK.sub("", text) if "#" in text else text) for n, text in lines if not _COMMENT.match(text)
        ]
        delimiter = find_delimiter(self.path, content, self.vector, self.index_column, self.notes)
        preamble, body = self._body([split(line, delimiter) for line in content])
        if not preamble and delimiter != SPACES:
            preamble = _commented_header(lines, body[0], delimiter)
        header = self._header(preamble, len(body[0].fields))
        skip = int(self._has_index(header, body))
        # Each trip through pandas can add another index.
        while skip and header and len(header) == len(body[0].fields) > skip + 1 and _is_index_name(header[skip]):
            skip += 1
        self._check_decimal_marks(body, skip)
        values = to_numbers(self.path, body, skip)
        names = header[len(header) - values.shape[1] :] if header else None
        counts = not header and len(body) > 1 and body[0].fields == [str(k) for k in range(values.shape[1])]
        labels = [row.fields[skip - 1] for row in body] if skip else None
        return Table(values, names, self.notes, counts, _has_fractions(body), labels)

    def _fail(self, line: int, cause: str) -> ValueError:
        return InputValueError(f"{self.path}, line {line}: {cause}")

    def _body(self, rows: list[Row]) -> tuple[list[Row], list[Row]]:
        """The rows above the numbers, and the numbers' own, all of one width."""
        blank = [row.number for row in rows if len(row.fields) > 1 and not any(row.fields)]
        if blank:
            self.notes.append(f"{self.path}: skipped {len(blank)} line(s) of empty cells, from line {blank[0]}")
        rows = [row for row in rows if len(row.fields) == 1 or any(row.fields)]
        numeric = [row for row in rows if any(map(is_number, row.fields))]
        if not numeric:
            raise InputValueError(f"{self.path}{f', line {rows[-1].number}:' if rows else ''} holds no numbers")
        width = mode([len(row.fields) for row in numeric if is_data(row.fields)] or [0])
        labelled = is_text(numeric[-1].fields[0])
        start = next((k for k, row in enumerate(rows) if not _is_preamble(row, width, labelled)), 0)
        while rows[start].fields == [""] and _is_preamble(rows[start + 1], 1, False):  # a spreadsheet's empty row
            start = next(k for k in range(start + 1, len(rows)) if not _is_preamble(rows[k], 1, False))
        preamble, body = rows[:start], rows[start:]
        if len(body) > 1 and _is_numeric_header(body):
            preamble, body = rows[: start + 1], rows[start + 1 :]
        expected = width or len(body[0].fields)
        for row in body:
            if len(row.fields) != expected:
                raise self._fail(row.number, f"{len(row.fields)} cell(s), but other rows have {expected}")
        named = preamble and len(preamble[-1].fields) == expected and preamble[-1].fields[-1]
        if expected > 1 and not named and not any(row.fields[-1] for row in body):
            self.notes.append(f"{self.path}: ignored the delimiter at the end of each line")
            for row in [*body, *(row for row in preamble if len(row.fields) == expected)]:
                row.fields.pop()
        return preamble, body

    def _header(self, preamble: list[Row], width: int) -> list[str] | None:
        """R leaves the index column out of its header, so that may be one name short."""
        header = None
        if preamble and len(preamble[-1].fields) in (width, width - 1) and all(preamble[-1].fields[1:]):
            header, preamble = preamble[-1].fields, preamble[:-1]
        self.notes += [f"{self.path}: skipped line {row.number} as a title" for row in preamble[:5]]
        if len(preamble) > 5:
            self.notes.append(f"{self.path}: skipped {len(preamble) - 5} more lines above the numbers")
        return header

    def _has_index(self, header: list[str] | None, body: list[Row]) -> bool:
        first, width = [row.fields[0] for row in body], len(body[0].fields)
        if width == 1:
            return False
        if header and len(header) == width and _is_index_name(header[0]):
            return self.index_column is not False
        if all(is_text(field) and not re.fullmatch(r"[-+]?[\d.,]*\d[.,][\d.,]*", field) for field in first):
            self.notes.append(f"{self.path}: took the text in the first column as row labels")
            return True
        whole = all(field.isdecimal() for field in first)
        if header and len(header) < width:
            return self._short_header(header, body, whole)
        if self.vector:
            return width == 2 and len(body) > 1 and whole and (counts_upwards(first) or bool(self.index_column))
        if self.index_column is not None or len(body) < 3 or not counts_upwards(first):
            return bool(self.index_column)
        if _has_fractions(body):
            cause = f"the first column counts {first[0]}, {first[1]}, {first[2]}, …, so it may be an index or data"
            raise self._fail(body[0].number, f"{cause}; pass --index-column or --no-index-column")
        self.notes.append(f"{self.path}: kept the first column, which counts upwards; --index-column drops it")
        return False

    def _short_header(self, header: list[str], body: list[Row], whole: bool) -> bool:
        """Either R's, over an index, or no header at all."""
        if whole and len({row.fields[0] for row in body}) == len(body) and self.index_column is not False:
            self.notes.append(f"{self.path}: took the first column, which has no name, as an index")
            return True
        if len(header) > 1 and not self.vector:
            self.notes.append(f"{self.path}: skipped the header, which has one name fewer than there are columns")
        header.clear()
        return False

    def _check_decimal_marks(self, body: list[Row], skip: int) -> None:
        def with_mark(mark: str) -> list[tuple[int, str]]:
            rows = (row for row in body if mark in "".join(row.fields[skip:]))
            return [
                (row.number, field) for row in rows for field in row.fields[skip:] if mark in field and is_number(field)
            ]

        if not (commas := with_mark(",")):
            return
        line, field = commas[0]
        if points := with_mark("."):
            raise self._fail(
                line, f"{field!r} has a comma, but {points[0][1]!r} on line {points[0][0]} a point; use one"
            )
        if all(_THOUSANDS.fullmatch(field) for _, field in commas):
            raise self._fail(line, f"the comma in {field!r} may mark decimals or thousands; use a point, or none")


def _is_preamble(row: Row, width: int, labelled: bool) -> bool:
    """A row that is mostly numbers is data with a fault in it, and must not pass for a title."""
    texts, numbers = sum(map(is_text, row.fields)), sum(map(is_number, row.fields))
    if not texts or (labelled and is_data(row.fields) and len(row.fields) == width):
        return False
    if len(row.fields) == 1:
        return not re.fullmatch(r"[-+.,\d\s;eE]*\d[-+.,\d\s;eE]*", row.fields[0])
    if len(row.fields) == width and numbers and not any(map(is_missing, row.fields[1:])):
        return texts > numbers
    return is_text(row.fields[0]) or not numbers


def _is_index_name(name: str) -> bool:
    return bool(re.fullmatch(r"|index|unnamed: 0(\.\d+)?", name, re.IGNORECASE))


def _is_numeric_header(body: list[Row]) -> bool:
    """Names that are numbers: pandas' 0, 1, 2 with some real name among them, or any above an unnamed index."""
    first, *names = body[0].fields
    below = [row.fields[0] for row in body[1:]]
    if names and _is_index_name(first):
        return counts_upwards(names) or (len(below) > 1 and (counts_upwards(below) or all(map(is_text, below))))
    numbered = [field for field in body[0].fields if not is_text(field)]
    return len(numbered) > 2 and is_text(body[0].fields[-1]) and counts_upwards(numbered)


def _commented_header(lines: list[Line], first: Row, delimiter: str) -> list[Row]:
    """NumPy's savetxt writes the header as a comment."""
    above = [Line(number, text.lstrip("# ")) for number, text in lines if number == first.number - 1]
    rows = [split(line, delimiter) for line in above]
    return [row for row in rows if len(row.fields) == len(first.fields) > 1 and all(map(is_text, row.fields))]


def _has_fractions(body: list[Row]) -> bool:
    return any("." in field or "," in field for row in body for field in row.fields)
