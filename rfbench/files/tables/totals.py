"""The rule *total*: a row that is the sum or the mean of the others."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rfbench.files.tables.grid import Grid
from rfbench.files.tables.table import Table
from rfbench.solver.model.arrays import Array

_WORDS = r"(sub)?tot(al(e?s|e)?|aal)|sum(me|a)?|somm[ae]|gesamt\w*|mean|average|avg|mittel\w*|moyenne|σ|∑"
_LABEL = re.compile(rf"(.{{,40}}\W)?({_WORDS})(\W.{{,40}})?", re.IGNORECASE)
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
    for choice in itertools.product(*found):
        sizes = {table.length - len(totals.rows) for table, totals in zip(tables, choice, strict=True)}
        if len(sizes) == 1 and any(totals.are_sure for totals in choice):
            break
    for table, (first, *_), chosen in zip(tables, found, choice, strict=True):
        if isinstance(table, Grid) and (rows := table.rows[chosen.rows or first.rows * first.are_sure].tolist()):
            where = " and ".join(table.row(row)[0] for row in rows[:3]) + " …" * (len(rows) > 3)
            done = "left it out; --keep-totals keeps it" if chosen.rows else "kept it, to match the other file"
            table.opened.note(f"found the sum or mean of the other rows in {where}, and {done}")
            table.skipped += rows * bool(chosen.rows)
    return any(totals.rows for totals in choice)


def _candidates(table: Table) -> Iterator[_Totals]:
    """Labelled rows must fit in most columns, and the last one or two in all."""
    if not isinstance(table, Grid) or table.opened.dialect.keep_totals or (m := table.shape[0]) < _LEAST_OTHERS:
        return
    if labelled := _labelled(table):
        if np.any(sum(fit for fit, _ in _evidence(table, labelled)) > 0):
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
    ends, rows = np.searchsorted(table.rows, [row for row in table.ends if row not in table.skipped]), set[int]()
    for column in {0, *sorted(table.used)[:2]}:
        hits = {int(row): cell for row, cell in zip(ends, table.sample(column), strict=True) if _LABEL.fullmatch(cell)}
        words = list(hits.values())
        rows |= {row for row, cell in hits.items() if "total" in cell.lower() or words.count(cell) == 1}
    return sorted(rows) if 2 * len(rows) < table.shape[0] else []


def _evidence(table: Grid, rows: list[int]) -> Iterator[tuple[Array, Array]]:
    """For some columns, y's first: 1 for each row that fits as far as it is written out, −1 for one that does not,
    and 0 for one without a number. And the chance that a row of data would come as near, under Cauchy's wide tails.
    """
    for column in table.used[::-1][:_COLUMNS]:
        values = table.values([column]).real[:, 0].astype(float)
        own, rest = values[rows], np.delete(values, rows)
        if not (rest := rest[np.isfinite(rest)]).size:
            continue
        with np.errstate(all="ignore"):
            to_mean, to_sum, grain = abs(own - rest.mean()), abs(own - rest.sum()), _unit(rest[:_DECIMALS]).min()
            unit, spread = np.maximum(_unit(own), _ROUNDING * abs(own)), max(rest.std(), grain)
            drift = np.sqrt(rest.size) * grain  # a sum may be of the values before they were rounded
            fit = np.where(np.minimum(to_mean, to_sum - drift) <= 0.51 * unit, 1, -1) * np.isfinite(own)
            near = np.maximum(2 * np.minimum(to_mean, to_sum), unit) / (np.pi * spread * (1 + (to_mean / spread) ** 2))
        alike = [(rest == value).mean() for value in own]
        yield fit, np.where((fit > 0) & (own != 0), np.fmax(np.minimum(near, 1), alike), 1)


def _unit(values: Array) -> Array:
    """Of each number's last decimal."""
    is_rounded = [values.round(decimals) == values for decimals in range(_DECIMALS)]
    return np.asarray(10.0 ** (np.sum(is_rounded, axis=0) - _DECIMALS))
