"""The rule *total*: a row that is the sum or the mean of the others."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from rfbench.files.tables.grid import Grid
from rfbench.files.tables.table import Table
from rfbench.solver.model.arrays import Array

_WORDS = r"(sub)?tot(al(e?s|e)?|aal)|sum(me|a)?|somm[ae]|gesamt\w*|mean|average|avg|mittel\w*|moyenne|σ|∑"
_LABEL = re.compile(rf"(.{{,40}}\W)?({_WORDS})(\W.{{,40}})?", re.IGNORECASE)
_HINTS = ("tot", "sum", "somm", "gesamt", "mean", "average", "avg", "mittel", "moyenne", *"σΣ∑")  # each word has one
_CHANCE = 1e-4  # that a row of data would come as near: a row without a label is left out only below this
_LEAST_OTHERS = 3  # rows, beside one without a label
_COLUMNS = 50  # that are looked at
_DECIMALS, _ROUNDING = 12, 1e-6  # the second is a share, and allows for single precision


class _Totals(NamedTuple):
    rows: list[int]
    are_sure: bool = False


def skip_totals(*tables: Table) -> bool:
    """Whether it has skipped any. From the tables of D and y, they go only if that leaves the two equally long."""
    found = [[*_candidates(table), _Totals([])] for table in tables]
    for choice in product(*found):
        sizes = {table.length - len(totals.rows) for table, totals in zip(tables, choice, strict=True)}
        if len(sizes) == 1 and any(totals.are_sure for totals in choice):
            break
    for table, (first, *_), chosen in zip(tables, found, choice, strict=True):
        if isinstance(table, Grid) and (rows := table.rows[chosen.rows or first.rows * first.are_sure].tolist()):
            where = " and ".join(table.row(row)[0] for row in rows[:3]) + f" … ({len(rows)} rows)" * (len(rows) > 3)
            done = "left it out; --keep-totals keeps it" if chosen.rows else "kept it, to match the other file"
            table.opened.note(f"found the sum or mean of the other rows in {where}, and {done}")
            table.skipped += rows * bool(chosen.rows)
    return any(totals.rows for totals in choice)


def is_total_label(cell: str) -> bool:
    return bool(_LABEL.fullmatch(cell))


def _candidates(table: Table) -> Iterator[_Totals]:
    """Labelled rows must fit in most columns, and the last one or two in all."""
    if not isinstance(table, Grid) or table.opened.dialect.keep_totals or (m := table.shape[0]) < _LEAST_OTHERS:
        return
    if labelled := _labelled(table):
        if np.any(sum(fit for fit, _ in _evidence(table, labelled)) > 0) or _are_subtotals(table, labelled):
            yield _Totals(labelled, True)
            return
        table.opened.note(f"{table.row(table.rows[labelled[-1]])[0]} is labelled like a total, but does not add up")
    for rows in (list(range(start, m)) for start in (m - 2, m - 1) if start >= _LEAST_OTHERS):
        chance = np.ones(len(rows))
        for fit, chances in _evidence(table, rows):
            if (fit < 0).any():
                break
            chance *= chances
        else:
            yield _Totals(rows, bool(chance.max() < _CHANCE))


def _labelled(table: Grid) -> list[int]:
    """A label that repeats is a category, unless it has the word total."""
    rows = set[int]()
    for column in {0, *sorted(table.used)[:2]}:
        if table.is_all_numbers(column):
            continue
        is_label = cache(is_total_label)
        hits = {
            row: cell for row, cell in table.search([column], _HINTS) if is_label(cell) and row not in table.skipped
        }
        counts = Counter(hits.values())
        rows |= {row for row, cell in hits.items() if "total" in cell.lower() or counts[cell] == 1}
    return np.searchsorted(table.rows, sorted(rows)).tolist() if 2 * len(rows) < table.shape[0] else []


def _are_subtotals(table: Grid, rows: list[int]) -> bool:
    """Whether most of them are the sum or the mean of the run of rows above them, or most of that below."""
    values = table.values(table.used[::-1][:_COLUMNS]).real.astype(float)
    runs = [values[start + 1 : stop] for start, stop in pairwise([-1, *rows, len(values)])]
    return any(2 * sum(map(_sums_up, values[rows], side)) > len(rows) for side in (runs, runs[1:]))


def _sums_up(row: Array, run: Array) -> bool:
    """In most columns."""
    columns = ((own, rest[np.isfinite(rest)]) for own, rest in zip(row[:, None], run.T, strict=True))
    return sum(_compared(own, rest)[0].item() for own, rest in columns if rest.size) > 0


def _evidence(table: Grid, rows: list[int]) -> Iterator[tuple[Array, Array]]:
    """Of those rows against all others, for some columns, y's first."""
    for column in table.used[::-1][:_COLUMNS]:
        values = table.values([column]).real[:, 0].astype(float, copy=False)
        rest = np.delete(values, rows)
        if (rest := rest[np.isfinite(rest)]).size:
            yield _compared(values[rows], rest)


def _compared(own: Array, rest: Array) -> tuple[Array, Array]:
    """1 for each value that is the sum or mean of the `rest` as far as it is written out, −1 for one that is not, and
    0 for a gap. And the chance that a value of data would come as near, under Cauchy's wide tails.
    """
    with np.errstate(all="ignore"):
        to_mean, to_sum, grain = abs(own - rest.mean()), abs(own - rest.sum()), _unit(rest[:_DECIMALS]).min()
        unit, spread = np.maximum(_unit(own), _ROUNDING * abs(own)), max(rest.std(), grain)
        drift = np.sqrt(rest.size) * grain  # a sum may be of the values before they were rounded
        fit = np.where(np.minimum(to_mean, to_sum - drift) <= 0.51 * unit, 1, -1) * np.isfinite(own)
        near = np.maximum(2 * np.minimum(to_mean, to_sum), unit) / (np.pi * spread * (1 + (to_mean / spread) ** 2))
    alike = [(rest == value).mean() if fits > 0 else 0 for value, fits in zip(own, fit, strict=True)]
    return fit, np.where((fit > 0) & (own != 0), np.fmax(np.minimum(near, 1), alike), 1)


def _unit(values: Array) -> Array:
    """Of each number's last decimal."""
    is_rounded = [values.round(decimals) == values for decimals in range(_DECIMALS)]
    return np.asarray(10.0 ** (np.sum(is_rounded, axis=0) - _DECIMALS))
