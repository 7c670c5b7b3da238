"""A block of lines of delimited text, and its numbers by pandas."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from rfbench.files.formats.comments import Shape, may_have_any
from rfbench.files.formats.delimiter import SPACES, Line, split
from rfbench.files.tables.cells import Block
from rfbench.files.tables.layout import Row
from rfbench.files.tables.reader import SWAP, Reader
from rfbench.solver.model.arrays import Array

_BLANK = re.compile(rb"\n[ \t]+\n")
BREAK = "\v"  # stands for a line break within a field


class Lines(Block):
    """It is held as UTF-8, in which one wide character does not widen the rest."""

    delimiter = ","

    def __init__(self, first: int, text: str) -> None:
        self.first, self.blanks = first, []
        self._hold(text)

    def _hold(self, text: str) -> None:
        self._raw = text.encode()
        ends = np.flatnonzero(np.frombuffer(self._raw + b"\n", np.uint8) == ord("\n"))
        self.breaks, self.size = ends.size - 1, int(np.count_nonzero(np.diff(ends, prepend=-1) > 1))

    def _numbered(self) -> Iterator[Line]:
        number = self.first
        for text in self._raw.decode().removesuffix("\n").split("\n"):
            yield Line(number, text)
            number += 1 + text.count(BREAK)

    def _is_blank(self, text: str) -> bool:
        """Tabs alone may be a row of empty cells."""
        return not text.strip() and not (self.delimiter == "\t" and "\t" in text)

    def lines(self) -> Iterator[Line]:
        """Those that are not blank."""
        return (Line(n, text.replace(BREAK, " ")) for n, text in self._numbered() if not self._is_blank(text))

    def rows(self) -> list[Row]:
        return [Row(number, split(line, self.delimiter)) for number, line in self.lines()]

    def may_hold(self, hints: Sequence[str]) -> bool:
        raw = self._raw.lower()
        return any(hint.encode() in raw for hint in hints if hint != self.delimiter or b'"' in raw)

    def may_fill(self, from_end: int) -> bool:
        return self._raw.count(f"{self.delimiter * from_end}\n".encode()) < self.size

    def clean(self, shape: Shape, empty_rows: range) -> tuple[list[Line], int]:
        """Take out the comments, which it returns, and the remarks, which it counts.

        A blank line among the `empty_rows` becomes a row with an empty cell.
        """
        has_blanks = self.size < self.breaks or self._has_blank_spaces()
        if not has_blanks and not may_have_any(self._raw):
            return [], 0
        comments, remarks, texts = list[Line](), 0, []
        for line in self._numbered():
            text = shape.without_remark(line.text)
            if self._is_blank(text):
                text = '""' if line.number in empty_rows else ""
                self.blanks += [line.number] * (not text)
            elif shape.is_comment(line):
                text = ""
                comments.append(line)
            remarks += bool(text and line.text.strip()) and text != line.text
            texts.append(text + "\n" * (1 + line.text.count(BREAK) - text.count(BREAK)))
        self._hold("".join(texts))
        return comments, remarks

    def _has_blank_spaces(self) -> bool:
        return (b" " in self._raw or b"\t" in self._raw) and bool(_BLANK.search(b"\n" + self._raw))

    def parsed(self, batch: Sequence["Lines"], reader: Reader, unread: set[int], width: int) -> Array | None:
        raw, delimiter = b"".join(block._raw for block in batch), self.delimiter
        shape = sum(block.size for block in batch), width
        if reader.mark == ",":  # commas and points change places, so that a point is no number
            raw, delimiter = raw.translate(bytes.maketrans(b".,", b",.")), delimiter.translate(SWAP)
        converters: dict[int, Any] = {column: cache(partial(_converted, reader, column)) for column in reader.forms}
        values = _read_csv(raw, delimiter, converters := converters | dict.fromkeys(unread, len))
        if values is None or values.shape != shape:
            return None
        # pandas fills up a short row with empty cells, which only a column of plain numbers refuses.
        if width - 1 in converters and _count_cells(raw, delimiter, len(values)) != values.size:
            return None
        values[:, list(unread)] = np.nan
        return None if len(converters) == width and np.isnan(values).all(axis=1).any() else values  # maybe an empty row


def _count_cells(raw: bytes, delimiter: str, rows: int) -> int:
    bare = b"x".join(raw.split(b'"')[::2]) if b'"' in raw else raw
    return len(bare.split()) if delimiter == SPACES else bare.count(delimiter.encode()) + rows


def _converted(reader: Reader, column: int, field: str) -> complex:
    return reader(column, (field if reader.mark == "." else field.translate(SWAP)).strip())


def _read_csv(raw: bytes, delimiter: str, converters: dict[int, Any]) -> Array | None:
    """None unless all other columns are plain numbers. pandas is left nothing to guess."""
    import pandas as pd

    try:
        with warnings.catch_warnings(action="ignore"):
            frame = pd.read_csv(
                io.BytesIO(raw),
                sep=r"\s+" if delimiter == SPACES else delimiter,
                dtype=float,
                converters=converters,
                engine="c",
                header=None,
                na_filter=False,
                skipinitialspace=True,
                low_memory=False,
                float_precision="round_trip",  # before version 3.1, its default rounds wrongly
            )
    except (ValueError, IndexError):
        return None
    return np.asarray(np.require(frame.to_numpy(), requirements="W"))
