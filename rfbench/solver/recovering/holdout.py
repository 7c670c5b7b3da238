"""Rows that are really held out of a path's fits: one by one, or in runs."""

import math

import numpy as np

from rfbench.solver.calibration.path import Path, PathFit, Setting
from rfbench.solver.calibration.score import RowErrors
from rfbench.solver.model.arrays import Array, width

# A fold of single rows takes this share of all, and of those that a fit can spare beside its degrees of freedom.
_SHARE, _SPARE_SHARE = 0.1, 0.25
_ENOUGH_ROWS, _MOST_FOLDS = 100, 5
_RUN_EVERY, _FEWEST_RUNS = 6, 5  # one run in so many is held out, and no fewer than so many


class Fold:
    """It fits the rows that are not `hidden`, and scores each fit by those that are."""

    def __init__(self, path: Path, hidden: Array) -> None:
        self._whole, self._seen = path, path.without(hidden)
        self.model, self.rows = self._seen.model, np.flatnonzero(hidden & ~path.stuck)
        self.origin = self._seen.origin._replace(score=self._score(path.origin.point.r[self.rows]))

    def fit(self, start: PathFit, setting: Setting) -> PathFit:
        fit = self._seen.fit(start, setting)
        return fit._replace(score=self._score(self._residuals(fit)))

    def repeated(self, fit: PathFit) -> PathFit:
        """A fit of all rows, made again without the hidden ones."""
        start = self._seen.adopted(fit)
        return self.fit(start, start.setting)

    def misses(self, fit: PathFit, start: PathFit) -> Array:
        """The residuals of the hidden rows, once a fit of all rows is made again without them, from `start`."""
        if fit is self._whole.origin:
            return self._residuals(fit)
        setting, again = fit.setting_for(self.model.y.size), self._seen.adopted(start)
        for _ in range(1 if start is fit else 2):  # the second has the weights of the first
            again = self._seen.fit(again, setting)
        return self._residuals(again)

    def _residuals(self, fit: PathFit) -> Array:
        model = self._whole.model
        return np.asarray(model.y - model.D.forward(fit.point.x))[self.rows]

    def _score(self, residuals: Array) -> RowErrors:
        return RowErrors.of(residuals, 0.0, self._whole.least_error)


def single_rows(path: Path, df: float, rng: np.random.Generator) -> list[Fold]:
    """For fits of about `df` degrees of freedom. One row alone gives no fold."""
    m, rows = path.stuck.size, rng.permutation(np.flatnonzero(~path.stuck))
    spare = rows.size - df / width(path.model.y.dtype)
    size = max(int(min(_SHARE * rows.size, _SPARE_SHARE * spare)), 1)
    count = min(math.ceil(_ENOUGH_ROWS / size), _MOST_FOLDS, rows.size - 1)
    return [Fold(path, np.isin(np.arange(m), part)) for part in rows[: count * size].reshape(count, size)]


def runs(path: Path, length: float, rng: np.random.Generator) -> Fold:
    """The runs are spread over all rows, but not evenly, as they could then fall in step with a period."""
    rows = np.flatnonzero(~path.stuck)
    run = np.arange(rows.size) // max(min(math.ceil(length), rows.size // (_RUN_EVERY * _FEWEST_RUNS)), 1)
    firsts = np.arange(0, run[-1], _RUN_EVERY)
    hidden = rows[np.isin(run, firsts + rng.integers(1, _RUN_EVERY, firsts.size))]
    return Fold(path, np.isin(np.arange(path.stuck.size), hidden))
