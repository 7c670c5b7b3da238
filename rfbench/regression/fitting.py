"""`fit`: a model of named columns, with how well it predicts."""

from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from rfbench.regression.inputs import Inputs, Term, design
from rfbench.regression.linear import OUTLYING, Linear, Settings, fit_without
from rfbench.regression.model import Category, TableModel
from rfbench.regression.screening import screened
from rfbench.solver.calibration.folds import BY_ROWS
from rfbench.solver.model.arrays import Array

FEWEST_ROWS = 4
_FOLDS = 10


class Score(NamedTuple):
    mean_error: float
    rms_error: float
    r2: float | None  # None if y is constant


@dataclass(frozen=True)
class Fit:
    inputs: Inputs
    y: Array
    terms: list[Term]
    linear: Linear
    folds: Array
    aside: dict[int, str | None]  # the rows that were not fitted, with the column in which each is far out; None for y
    is_selection: bool

    @property
    def sizes(self) -> Array:
        """What a standard deviation of each term adds to y."""
        return np.asarray(self.linear.result.x * self.linear.spreads)

    @property
    def outliers(self) -> Array:
        """The rows that the others do not predict, the worst first."""
        sizes = np.abs(self.linear.misses)
        rows = np.union1d(np.flatnonzero(sizes > OUTLYING * self.linear.scale), list(self.aside)).astype(int)
        return rows[np.argsort(-sizes[rows], kind="stable")]

    def scores(self, rows: Array) -> tuple[Score, Score]:
        """Of the model and of a constant, on those rows, each held out."""
        y, folds = self.y[rows], self.folds[rows]
        means, medians = np.empty((2, len(y)))
        for fold in np.unique(folds):
            seen = y[folds != fold] if (folds != fold).any() else y
            means[folds == fold], medians[folds == fold] = seen.mean(), np.median(seen)
        return _score(y, self.linear.misses[rows], self.linear.misses[rows]), _score(y, y - medians, y - means)

    def model(self, target: str, width: int | None = None) -> TableModel:
        """After a selection, it needs only the columns that were kept."""
        x = dict(zip(self.terms, self.linear.result.x.tolist(), strict=True))
        used = {term.column for term, value in x.items() if value or not self.is_selection}
        numbers, categories = {name: x[Term(name)] for name in self.inputs.names if name in used}, {}
        for name in filter(used.__contains__, self.inputs.categories):
            levels, counts = np.unique(self.inputs.categories[name], return_counts=True)
            effects = {str(level): x.get(Term(name, level), 0.0) for level in levels}
            categories[name] = Category(effects, float(np.average(list(effects.values()), weights=counts)))
        return TableModel(target, float(self.linear.result.intercept), numbers, categories, width)


def fit(inputs: Inputs, y: Array, settings: Settings) -> Fit:
    """On `FEWEST_ROWS` or more, without gaps."""
    D, terms = design(inputs, settings.nonneg)
    folds = np.empty(len(y), int)  # not those of the calibration, whose choice would flatter the error on them
    folds[np.concatenate(BY_ROWS.split(len(y), 2, settings.seed))] = np.arange(len(y)) % _FOLDS
    linear, aside = screened(D, y, cache(partial(fit_without, D, y, folds, settings)))
    columns = {row: None if j is None else terms[j].column for row, j in aside.items()}
    return Fit(inputs, y, terms, linear, folds, columns, settings.select)


def _score(y: Array, misses: Array, squared: Array) -> Score:
    """The best constant is the median for the mean error, and the mean for the squared one."""
    rms = float(np.sqrt(np.mean(squared**2)))
    return Score(float(np.abs(misses).mean()), rms, 1 - rms**2 / float(y.var()) if np.ptp(y) else None)
