"""Delimited text, in blocks of lines."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from rfbench.files.formats.delimiter import SPACES, Line, find_delimiter, split
from rfbench.files.source import Opened
from rfbench.files.tables.cells import Block, Cells, Converters
from rfbench.files.tables.layout import LEAST_SAMPLE, Row
from rfbench.files.tables.reader import SWAP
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
        self.first, self.size, self._raw = first, text.count("\n") + (not text.endswith("\n")), text.encode()

    def lines(self) -> Iterator[Line]:
        """Those that are not blank."""
        number = self.first
        for line in self._raw.decode().split("\n"):
            if line.strip():
                yield Line(number, line.replace(_BREAK, " "))
            number += 1 + line.count(_BREAK)

    def rows(self) -> list[Row]:
        return [Row(number, split(line, self.delimiter)) for number, line in self.lines()]

    def parsed(self, mark: str, converters: Converters) -> Array | None:
        """NumPy rounds correctly, but knows only decimal points. So commas and points change places."""
        raw, delimiter = self._raw, None if self.delimiter == SPACES else self.delimiter
        if mark == ",":
            raw, delimiter = raw.translate(bytes.maketrans(b".,", b",.")), delimiter and delimiter.translate(SWAP)
        lines, unread = list(filter(None, raw.decode().split("\n"))), [k for k in converters if not converters[k]]
        own: dict[Any, Any] = {
            column: partial(_converted, read, mark) if read else len for column, read in converters.items()
        }
        # Whole numbers are read several times as fast as such, but an integer has no −0.
        for kind in [int] * (len(own) == len(unread) and b"-0" not in raw) + [float]:
            with suppress(ValueError, Warning), warnings.catch_warnings(action="error"):
                values = np.loadtxt(lines, kind, None, delimiter, own, ndmin=2, quotechar='"').astype(float, copy=False)
                values[:, unread] = np.nan
                has_empty_row = len(own) == values.shape[1] and np.isnan(values).all(axis=1).any()
                return values if len(values) == len(lines) and not has_empty_row else None
        return None


def _converted(read: Callable[[str], complex], mark: str, field: str) -> complex:
    if (field := field.strip()).startswith('"'):
        raise ValueError("a quote after a space, which NumPy takes for text")
    return read(field if mark == "." else field.translate(SWAP))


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
        while text.count('"') % 2 and len(text) < _MOST_JOINED and (more := next(pieces, "")):
            text += more
        count = text.count("\n")
        for odd, usual in _LOOK_ALIKES.items():
            text = text.replace(odd, usual)
        if "\n" in "".join(text.split('"')[1::2]):  # a stray quote must not swallow rows of numbers
            text = _QUOTED.sub(lambda q: q[0] if _TWO_NUMBERS.search(q[0]) else q[0].replace("\n", _BREAK), text)
        content = _COMMENT.sub("\n", f"\n{text}")[1:]  # the rule *comment*
        if not has_begun:
            blank = content[: len(content) - len(content.lstrip())].count("\n")
            comments |= dict(enumerate(text.split("\n", blank)[:blank], first))
        blocks.append(Lines(first, _REMARK.sub("", content) if "# " in content or "#\t" in content else content))
        first, has_begun = first + count, has_begun or bool(content.strip())
    return blocks, comments


def _first_lines(blocks: list[Lines]) -> list[Line]:
    lines: list[Line] = []
    for block in blocks:
        lines += block.lines() if len(lines) < LEAST_SAMPLE else []
    return lines
