"""A table of texts, laid out in lines. Text may wrap, and a number never does."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

Line = Sequence[str]


class TextColumn(NamedTuple):
    title: str
    texts: Sequence[str]
    is_number: bool

    @property
    def width(self) -> int:
        """In letters, with its title on several lines if that makes it narrower."""
        return max(map(len, [*self.title.split(), *self.texts]), default=0)


def wrapped(text: str, width: int) -> list[str]:
    return [text] if len(text) <= width else textwrap.wrap(text, width, break_on_hyphens=False)


def title_lines(columns: Sequence[TextColumn], widths: Sequence[int]) -> list[Line]:
    titles = [wrapped(column.title, width) for column, width in zip(columns, widths, strict=True)]
    height = max(map(len, titles))
    return [*zip(*([""] * (height - len(title)) + title for title in titles), strict=True)]


def row_lines(columns: Sequence[TextColumn], widths: Sequence[int]) -> Iterator[list[Line]]:
    """Those of each row."""
    for row in zip(*(column.texts for column in columns), strict=True):
        yield [*zip_longest(*map(wrapped, row, widths), fillvalue="")]


def side_by_side(values: Sequence[TextColumn], fit: Callable[[list[TextColumn]], bool]) -> list[list[TextColumn]]:
    """The columns in order, in as few tables as `fit` allows."""
    tables: list[list[TextColumn]] = [[]]
    for column in values:
        if tables[-1] and not fit([*tables[-1], column]):
            tables.append([])
        tables[-1].append(column)
    return tables
