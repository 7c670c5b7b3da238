"""What `fit` learns of a table's columns, so that `predict` need only apply it.

A column's type is decided first, and once. Its cells are then read by that type. A file's columns and a DataFrame's
come here alike, as text in which a gap is empty.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from rfbench.files.source import listed
from rfbench.files.tables.fields import Quoted, is_missing, is_number, is_whole, shown
from rfbench.regression import dates, levels
from rfbench.solver.model.arrays import Array

_MOST_CODES = 10  # whole numbers that can be levels beside words, as in 4, 6, 8 and rotary
_AMOUNT = re.compile(r"\W*\d")  # the start of a number with a unit
_MODEL_NAME = re.compile(r"\d+[ijIJ]")  # such as 318i, which in a table of records is no imaginary number

Tell = Callable[[str], None]


class Rules(NamedTuple):
    """What the user has said about the cells. None leaves it to the defaults."""

    empty: tuple[str, ...] | None = None
    day_first: bool | None = None
    exact_levels: bool = False


@dataclass(frozen=True)
class Description:
    """Of the table that a model was fitted on."""

    dates: dict[str, str] = field(default_factory=dict)  # the form of each column of numbers that was written as dates
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)  # of the numbers that were fitted
    decimal: str | None = None  # None if no cell showed a mark
    empty: tuple[str, ...] = ()  # the words that were gaps in a category, or were declared to be
    twins: tuple[str, ...] = ()  # the other columns whose names could pass for one of the model's
    pooled: tuple[str, ...] = ()  # the categories whose rare levels share a term


def holds_numbers(filled: list[str]) -> bool:
    """The rule *category*. A few words among measurements are faults, and are refused as such."""
    words = set(filled)
    numbers = {word for word in words if is_number(word) and not _MODEL_NAME.fullmatch(word)}
    if numbers == words:
        return True
    codes = set(map(levels.key, numbers))
    are_codes = len(codes) <= _MOST_CODES and all(map(is_whole, codes)) and not levels.is_scattered(filled)
    return not are_codes and 2 * sum(cell in numbers for cell in filled) >= len(filled)


def gap_words(cells: list[str], rules: Rules) -> set[str]:
    """Those that stand for a gap in a category. Among words alone None is a level, and so is - beside +."""
    if rules.empty is not None:
        return set(cells) & set(rules.empty) - {""}
    words = {cell for cell in cells if not isinstance(cell, Quoted)} - {""}
    are_levels = set() if any(map(is_number, words)) else {"none", *["-"] * ("+" in cells)}
    return {word for word in words if is_missing(word) and word.lower() not in are_levels}


def as_days(cells: Array, form: str) -> Array:
    """NaN for each that is not of that form."""
    return np.array(list(map(cache(partial(dates.days, form=form)), cells)), float)


def as_levels(name: str, cells: Array, rules: Rules, tell: Tell) -> Array | None:
    """With one spelling for each level. None if they only name the rows."""
    usual = {} if rules.exact_levels else levels.usual_spellings(cells)
    merged, advice = np.array([usual.get(cell, cell) for cell in cells], object), _advice(cells)
    if levels.names_rows(merged):
        tell(f"left out the column {name}, which only names the rows{advice}")
        return None
    if advice:
        tell(f"took the column {name} as a category, with a term for each value{advice}")
    if others := [f"{word!r} as {level!r}" for word, level in usual.items() if word != level]:
        tell(f"took {listed(others)} in the column {name}, as the same level")
    if levels.is_scattered(merged):
        tell(f"pooled the levels of the column {name} that occur only once or twice, as {levels.RARE}")
    return merged


def _advice(cells: Array) -> str:
    """For text that looks like measurements."""
    words = list(filter(None, dict.fromkeys(cells)))
    if len(words) <= _MOST_CODES or not all(map(_AMOUNT.match, words)):
        return ""
    return f". If cells such as {shown(words[0])} are amounts or dates, write them as plain numbers"
