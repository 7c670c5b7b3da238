"""`fit`: a model of named columns, with how well it predicts."""

from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from rfbench.regression.columns import Description
from rfbench.regression.inputs import Inputs, Term, design, extremes
from rfbench.regression.levels import RARE, is_scattered, pooled
from rfbench.regression.linear import Linear, Sample, Settings, fit_without
from rfbench.regression.model import Category, TableModel
from rfbench.regression.outliers import outlier_rows
from rfbench.regression.replicates import replicate_groups
from rfbench.regression.screening import screened
from rfbench.regression.tails import error_beside_mass, with_real_tail
from rfbench.solver.arguments.inputs import generator
from rfbench.solver.calibration.folds import Holdout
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
    terms: list[Term]
    linear: Linear
    sample: Sample
    aside: dict[int, str | None]  # the rows that were not fitted, with the column in which each is far out; None for y
    is_selection: bool

    @property
    def sizes(self) -> Array:
        """What a standard deviation of each term adds to y."""
        return np.asarray(self.linear.result.x * self.linear.spreads)

    @property
    def outliers(self) -> Array:
        """The rows that the others do not predict, the worst first."""
        misses = self.linear.misses
        rows = np.union1d(outlier_rows(misses, self.linear.scale), list(self.aside)).astype(int)
        return np.asarray(rows[np.argsort(-np.abs(misses[rows]), kind="stable")])

    def importances(self, model: TableModel) -> dict[str, float]:
        """The standard deviation of what each column adds to y. `model` is this fit's own."""
        found = dict(zip(self.inputs.names, np.abs(self.sizes).tolist(), strict=False))
        fitted = self.inputs.on(self._fitted).categories
        return found | {name: float(c.looked_up(fitted[name]).std()) for name, c in model.categories.items()}

    @property
    def _fitted(self) -> Array:
        return np.delete(np.arange(len(self.sample.y)), list(self.aside))

    def scores(self, rows: Array) -> tuple[Score, Score]:
        """Of the model and of the mean, on those rows, each held out."""
        y, folds = self.sample.y[rows], self.sample.folds[rows]
        means = np.empty(len(y))
        for fold in np.unique(folds):
            means[folds == fold] = (y[folds != fold] if (folds != fold).any() else y).mean()
        return _score(y, self.linear.misses[rows]), _score(y, y - means)

    def model(self, target: str, width: int | None = None, description: Description | None = None) -> TableModel:
        """After a selection, it needs only the columns that were kept. The `description` gains their ranges."""
        x = dict(zip(self.terms, self.linear.result.x.tolist(), strict=True))
        inputs = self.inputs.only({term.column for term, value in x.items() if value or not self.is_selection})
        numbers = {name: x[Term(name)] for name in inputs.names}
        categories = {name: _category(name, cells, x) for name, cells in inputs.categories.items()}
        low, high = extremes(inputs.numbers[self._fitted])
        ranges = dict(zip(inputs.names, zip(low.tolist(), high.tolist(), strict=True), strict=True))
        scattered = tuple(name for name, cells in inputs.categories.items() if is_scattered(cells))
        description = replace(description or Description(), ranges=ranges, pooled=scattered)
        return TableModel(target, float(self.linear.result.intercept), numbers, categories, width, description)


def _category(name: str, cells: Array, x: dict[Term, float]) -> Category:
    """An unseen level is a rare one, if those were pooled."""
    terms = pooled(cells)
    effects = [x.get(Term(name, level), 0.0) for level in terms]
    unseen = x.get(Term(name, RARE), 0.0) if RARE in terms else float(np.mean(effects))
    return Category(dict(sorted(zip(map(str, cells), effects, strict=True))), unseen)


def fit(inputs: Inputs, y: Array, settings: Settings) -> Fit:
    """On `FEWEST_ROWS` or more, without gaps."""
    D, terms = design(inputs, settings.nonneg)
    groups = replicate_groups(inputs.numbers)
    sample = Sample(D, y, _folds(len(y), groups, settings.seed), groups)
    settings = replace(settings, real_error=error_beside_mass(y))
    linear, aside = screened(D, y, cache(partial(fit_without, sample, settings)))
    linear, aside = with_real_tail(sample, settings, linear, aside)
    columns = {row: None if j is None else terms[j].column for row, j in aside.items()}
    return Fit(inputs, terms, linear, sample, columns, settings.select)


def _folds(m: int, groups: Array | None, seed: int) -> Array:
    """Of each row. They are not those of the calibration, whose choice would flatter the error on them."""
    count = Holdout(groups).count(m)
    folds = np.empty(count, int)
    folds[generator(seed).permutation(count)] = np.arange(count) % _FOLDS
    return folds if groups is None else folds[groups]


def _score(y: Array, misses: Array) -> Score:
    rms = float(np.sqrt(np.mean(misses**2)))
    return Score(float(np.abs(misses).mean()), rms, 1 - rms**2 / float(y.var()) if np.ptp(y) else None)
