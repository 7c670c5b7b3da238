"""The levels of a category: which spellings are one level, and which levels are too rare for a term."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from rfbench.files.tables.fields import folded, truth
from rfbench.solver.model.arrays import Array

RARE = "(rare)"  # the term of the levels that are pooled
_COMMON, _COVERED = 3, 0.1  # the rows of a common level; and the share of all that such levels must fill
_NUMBER = re.compile(r"(-?)0*(\d+)(?:[.,]00?|[.,](\d+))?")
_MIDNIGHT = re.compile(r"(?<=\d{4}-\d\d-\d\d)[ t]00:00:00$")  # typed formats give a date with it, and text without


def key(level: str) -> str:
    """The same for all spellings of a level, such as North and north, 4 and 04 and 4.0, or yes and TRUE."""
    word = _MIDNIGHT.sub("", folded(level))
    if number := _NUMBER.fullmatch(word):
        return number[1] + number[2] + (f".{number[3]}" if number[3] else "")
    if len(word) > 1 and (value := truth(word)) is not None:
        return "true" if value else "false"
    return word or level


def truth_key(level: str) -> str:
    """Where all levels are truths, T and 1 can be nothing else."""
    return {"t": "true", "1": "true", "f": "false", "0": "false"}.get(word := key(level), word)


def usual_spellings(cells: Iterable[str]) -> dict[str, str]:
    """For each spelling, the most frequent one of its level."""
    counts, usual = Counter(cells), dict[str, str]()
    ordered = sorted(counts, key=lambda word: (-counts[word], word))
    return {word: usual.setdefault(key(word), word) for word in ordered}


def is_scattered(cells: Sequence[str] | Array) -> bool:
    """Whether most of a column's texts occur only once or so, and thus say nothing of other rows."""
    filled = [cell for cell in cells if cell]
    return len(set(filled)) > max(len(filled) / 2, 2)


def names_rows(cells: Sequence[str] | Array) -> bool:
    """Whether they are scattered, and no common levels stand out among them."""
    counts = Counter(filter(None, cells))
    return is_scattered(cells) and sum(n for n in counts.values() if n >= _COMMON) < _COVERED * counts.total()


def pooled(cells: Array) -> Array:
    """In a scattered column, the levels that are not common become one."""
    if not is_scattered(cells):
        return cells
    counts = Counter(cells)
    return np.array([cell if counts[cell] >= _COMMON else RARE for cell in cells], object)
