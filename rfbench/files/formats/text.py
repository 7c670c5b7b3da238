"""Delimited text, in blocks of lines."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from rfbench.files.formats.delimiter import SPACES, Line, find_delimiter, split
from rfbench.files.source import Opened
from rfbench.files.tables.cells import Block, Cells
from rfbench.files.tables.layout import LEAST_SAMPLE, Row
from rfbench.files.tables.reader import SWAP, Reader
from rfbench.files.tables.table import Table
from rfbench.solver.model.arrays import Array

_LOOK_ALIKES = {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\ufeff": "", "\x1a": ""}
_COMMENT = re.compile(r"""\n[^\S\n]*+"?(?:#(?!N/A|[A-Z/0]+[!?])|%|//|```|sep=.).*""")  # but #N/A and #DIV/0! are fields
_REMARK = re.compile(r"(?<=[\d.ij)])[^\S\n]++#[^\S\n].*")
_QUOTED = re.compile(r'(?<![^\n,;\t| ])"(?:[^"]++|"")*+"(?![^\n,;\t| ])')
_TWO_NUMBERS = re.compile(r"[\n,;\t|][-+.\d]+[,;\t|][-+.\d]+[\n,;\t|]")
_BREAK = "\v"  # stands for a line break within a field
_MOST_JOINED = 2**20  # characters in which a quote's end is looked for


class Lines(Block):
    """Without its comments. It is held as UTF-8, in which one wide character does not widen the rest."""

    delimiter = ","

    def __init__(self, first: int, text: str) -> None:
        self.first, self._raw = first, text.encode()
        is_full = text.endswith("\n") and not text.startswith("\n") and "\n\n" not in text
        self.size = text.count("\n") if is_full else sum(map(bool, text.split("\n")))

    def lines(self) -> Iterator[Line]:
        """Those that are not blank."""
        number = self.first
        for line in self._raw.decode().split("\n"):
            if line.strip():
                yield Line(number, line.replace(_BREAK, " "))
            number += 1 + line.count(_BREAK)

    def rows(self) -> list[Row]:
        return [Row(number, split(line, self.delimiter)) for number, line in self.lines()]

    def parsed(self, batch: Sequence["Lines"], reader: Reader, unread: set[int], width: int) -> Array | None:
        """By pandas. Under a decimal comma, commas and points change places, so that a point is no number."""
        raw, delimiter = b"".join(block._raw for block in batch), self.delimiter
        if reader.mark == ",":
            raw, delimiter = raw.translate(bytes.maketrans(b".,", b",.")), delimiter.translate(SWAP)
        converters: dict[int, Any] = {column: cache(partial(_converted, reader, column)) for column in reader.forms}
        values = _read_csv(raw, delimiter, converters := converters | dict.fromkeys(unread, len))
        if values is None or values.shape != (sum(block.size for block in batch), width):
            return None
        values[:, list(unread)] = np.nan
        return None if len(converters) == width and np.isnan(values).all(axis=1).any() else values  # maybe an empty row


def _converted(reader: Reader, column: int, field: str) -> complex:
    return reader(column, (field if reader.mark == "." else field.translate(SWAP)).strip())


def _read_csv(raw: bytes, delimiter: str, converters: dict[int, Any]) -> Array | None:
    """None unless all other columns are plain numbers. pandas is left nothing to guess."""
    import pandas as pd

    is_exact = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)  # before that, its default rounds wrongly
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
                **{} if is_exact else {"float_precision": "round_trip"},
            )
    except (ValueError, IndexError):
        return None
    return np.asarray(np.require(frame.to_numpy(), requirements="W"))


def read_delimited(opened: Opened, pieces: Iterator[str]) -> Table:
    blocks, comments = blocks_of(pieces)
    lines = sorted({*_first_lines(blocks), *_first_lines(blocks[::-1])})
    delimiter = find_delimiter(opened, lines)
    for block in blocks:
        block.delimiter = delimiter
    above = comments.get(lines[0].number - 1, "") if lines else ""
    return Cells(opened, blocks, split(above.lstrip("#%/ \t"), delimiter) if above and "sep=" not in above else None)


def blocks_of(pieces: Iterator[str]) -> tuple[list[Lines], dict[int, str]]:
    """And the comments above all else, by their lines."""
    blocks, comments, first, has_begun = [], dict[int, str](), 1, False
    for text in pieces:
        while '"' in text and text.count('"') % 2 and len(text) < _MOST_JOINED and (more := next(pieces, "")):
            text += more
        count = text.count("\n")
        for odd, usual in _LOOK_ALIKES.items():
            text = text.replace(odd, usual)
        if '"' in text and "\n" in "".join(text.split('"')[1::2]):  # a stray quote must not swallow rows of numbers
            text = _QUOTED.sub(lambda q: q[0] if _TWO_NUMBERS.search(q[0]) else q[0].replace("\n", _BREAK), text)
        content = _COMMENT.sub("\n", f"\n{text}")[1:] if any(mark in text for mark in "#%/`=") else text
        if not has_begun:
            blank = content[: len(content) - len(content.lstrip())].count("\n")
            comments |= dict(enumerate(text.split("\n", blank)[:blank], first))
        blocks.append(Lines(first, _REMARK.sub("", content) if "#" in content else content))
        first, has_begun = first + count, has_begun or bool(content.strip())
    return blocks, comments


def _first_lines(blocks: list[Lines]) -> list[Line]:
    lines: list[Line] = []
    for block in blocks:
        lines += block.lines() if len(lines) < LEAST_SAMPLE else []
    return lines
