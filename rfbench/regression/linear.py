"""The fit to some rows of a matrix, and what it would have predicted for each of them unseen."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rfbench.regression.inputs import extremes
from rfbench.regression.outliers import OUTLYING
from rfbench.solver.api import solve
from rfbench.solver.arguments.lengths import column_lengths
from rfbench.solver.arguments.request import Options, Request
from rfbench.solver.calibration.choice import Calibration, Scaled, calibrated
from rfbench.solver.calibration.folds import Folds, Holdout, Tick, least_scale, typical_size
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import Huber, LeastSquares, Loss, StudentT
from rfbench.solver.model.result import Result
from rfbench.solver.model.rows import Rows
from rfbench.solver.pareto import solve_tau
from rfbench.solver.selection.autoregression import Precision
from rfbench.solver.selection.select import Selector

# A solver for recovery takes δ below the noise. A table's errors are often skewed, and a narrow loss would then
# predict their median, where the mean is wanted.
WIDER = 3.3
_FEWEST = 5  # rows: a column that rests on fewer costs as if it had so many, or it would be cheap enough to fit noise
_CHANCE = 0.1  # that a selection keeps any column, if all are noise
_EXACT = 1e-7  # of the spread of y: the least noise, as a loss needs a scale
_SCALED: dict[str, Scaled] = {
    "huber": lambda noise: Huber(WIDER * noise),
    "student": lambda noise: StudentT((WIDER * noise) ** 2),
}


@dataclass(frozen=True)
class Settings:
    loss: str | Loss = "huber"
    nonneg: bool = False
    select: bool = False
    seed: int = 0
    tick: Tick = lambda fold, folds: None
    real_error: float = 0.0  # errors of this size are known to be real, so the fit aims at the mean and not the median

    @property
    def scaled(self) -> Scaled | None:
        """None if the loss has no scale to choose."""
        scaled = _SCALED.get(self.loss) if isinstance(self.loss, str) else None
        return scaled and (lambda noise: scaled(max(noise, self.real_error)))


class Sample(NamedTuple):
    D: Any
    y: Array
    folds: Array  # of each row
    groups: Array | None  # of each row, if some are replicates


class Linear(NamedTuple):
    result: Result
    loss: Loss
    calibration: Calibration
    spreads: Array  # the columns' standard deviations
    misses: Array  # y less its prediction by a fit that has not seen it, for all rows
    scale: float  # the typical size of those, in the rows that were fitted


def fit_without(sample: Sample, settings: Settings, aside: Iterable[int]) -> Linear:
    D, y, folds, groups = sample
    used = np.delete(np.arange(len(y)), list(aside))
    A, b, spreads = D[used], y[used], column_lengths(D[used], None, centred=True) / used.size**0.5
    options = Options(weights=(weights := _weights(A, spreads)), nonneg=settings.nonneg, intercept=True)
    request = Request(A, [b], settings.loss, options)
    holdout = Holdout(_renumbered(groups, used), power=2 if settings.real_error else 1)
    chosen = calibrated(request, settings.scaled or settings.loss, None, settings.seed, settings.tick, holdout)
    result, loss = solve(A, b, chosen.sigma, loss=chosen.loss, **options), chosen.loss
    refit = partial(_refitted, weights=weights, chosen=chosen, settings=settings)
    if settings.select:
        result, loss = refit(A, b, result.x, result.intercept)
    misses = y - D @ result.x - result.intercept
    held_out = [np.flatnonzero(folds[used] == fold) for fold in np.unique(folds[used])]
    answers = Folds(request, held_out, settings.tick, chosen.loss).answers(chosen.tau, chosen.scale)
    for rows, (x, intercept) in zip(held_out, answers, strict=True):
        if settings.select:  # anew, from the rows that the fold has seen
            seen = np.delete(np.arange(len(b)), rows)
            x, intercept = (again := refit(A[seen], b[seen], x, intercept)[0]).x, again.intercept
        misses[used[rows]] = b[rows] - A[rows] @ x - intercept
    scale = max(typical_size(misses[used]), least_scale(request), settings.real_error)
    return Linear(result, loss, chosen, spreads, misses, scale)


def _renumbered(groups: Array | None, used: Array) -> Array | None:
    return None if groups is None else np.unique(groups[used], return_inverse=True)[1]


def _weights(D: Any, spreads: Array) -> Array:
    reach = np.abs(np.array(extremes(D)) - np.ravel(D.mean(axis=0))).max(axis=0)
    return np.asarray(np.maximum(spreads, reach * (_FEWEST / D.shape[0]) ** 0.5))


def _refitted(
    D: Any, y: Array, x: Array, intercept: Any, weights: Array, chosen: Calibration, settings: Settings
) -> tuple[Result, Loss]:
    """On those of x's columns that stand clear of the noise, without shrinkage."""
    r, loss = np.abs(y - D @ x - intercept), chosen.loss
    far = max(OUTLYING * max(chosen.scale, settings.real_error), float(np.median(r)))
    rows = np.flatnonzero(isinstance(loss, LeastSquares) | (r <= far))
    candidates = np.argsort(-np.abs(x) * weights, kind="stable")[: min(int(np.count_nonzero(x)), rows.size // 2)]
    model = Request(D, [y], "ls", Options(nonneg=settings.nonneg)).model.on_rows(Rows(len(y), rows))
    found = Selector(model, candidates, True, _CHANCE, Precision()).selection()
    noise = max(found.noise, _EXACT * float(y[rows].std())) or 1.0
    weights, loss = np.where(found.solution.x, 0, weights), settings.scaled(noise) if settings.scaled else loss
    return solve_tau(D, y, 0, loss=loss, weights=weights, nonneg=settings.nonneg, intercept=True), loss
