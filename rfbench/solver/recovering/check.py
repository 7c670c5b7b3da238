"""The check of the search's best fit against its rivals, by rows that none of them has seen."""

import math
from typing import NamedTuple

import numpy as np

from rfbench.solver.calibration.path import Path, PathFit
from rfbench.solver.calibration.score import RowErrors
from rfbench.solver.model.arrays import Array
from rfbench.solver.recovering.holdout import Fold
from rfbench.solver.recovering.noise import spread_of

_CLEARLY = 2  # over the root of the rows held out: about a standard error of the gain between two unlike fits
_GROWN = 2  # times the degrees of freedom
_FLATTERED = 1.3  # the factor by which real errors may exceed the estimate, before it is taken not to hold


class Winner(NamedTuple):
    """With what the rows that were held out say of it."""

    fit: PathFit
    spread: float = 0.0  # of their residuals
    optimism: float = 1.0  # that, over the fit's own estimate of it
    beats_zero: bool = False


class _Checked(NamedTuple):
    fit: PathFit
    misses: Array  # the residuals of the rows that were held out


class Check:
    def __init__(self, path: Path, folds: list[Fold]) -> None:
        self._path, self._folds = path, folds
        self._rows = np.concatenate([fold.rows for fold in folds])

    def winner(self, best: PathFit, unrefined: PathFit, rivals: list[PathFit]) -> Winner:
        """A rival gets its folds only if its own estimate, which errs in its favour, promises a clear gain."""
        path, leader = self._path, self._borne_out(best, unrefined)
        for rival in [*rivals, path.origin]:
            may_win = rival is not leader.fit and self._beats(self._estimate(rival), leader.misses)
            if may_win and self._beats((other := self._checked(rival, rival)).misses, leader.misses):
                leader = other
        spread = spread_of(leader.misses, path.least_error)
        estimated = spread_of(self._estimate(leader.fit), path.least_error, start=spread)
        beats_zero = self._beats(leader.misses, self._estimate(path.origin))
        return Winner(leader.fit, spread, max(spread / (estimated or 1.0), 1.0), beats_zero)

    def _borne_out(self, best: PathFit, unrefined: PathFit) -> _Checked:
        """A start remembers the rows that it has seen. So if the best fit has grown from a far sparser one, the folds
        start from that. If they then belie its estimate, the burden of proof is on it.
        """
        if best.df <= _GROWN * unrefined.df or best.setting.prices is not unrefined.setting.prices:
            return self._checked(best, best)
        grown = self._checked(best, unrefined)
        if np.median(np.abs(grown.misses)) <= _FLATTERED * np.median(np.abs(self._estimate(best))):
            return grown
        sparse = self._checked(unrefined, unrefined)
        return grown if self._beats(grown.misses, sparse.misses) else sparse

    def _checked(self, fit: PathFit, start: PathFit) -> _Checked:
        return _Checked(fit, np.concatenate([fold.misses(fit, start) for fold in self._folds]))

    def _estimate(self, fit: PathFit) -> Array:
        return np.asarray(fit.unseen.residuals[self._rows])

    def _beats(self, misses: Array, others: Array) -> bool:
        """Each score leaves out the outliers of one side, so the gain must show from both."""
        new, old = (RowErrors.of(r, 0.0, self._path.least_error) for r in (misses, others))
        return min(new.gain_over(old), -old.gain_over(new)) > _CLEARLY / math.sqrt(misses.size)
