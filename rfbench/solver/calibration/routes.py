"""Where the paths start. Under a nonconvex loss that decides which rows end as outliers, and no start suits all data.

- From x = 0, the largest entries of y are the first outliers. That is right if all rows of D are alike.
- From a fit under Huber's loss, the rows stay that are large for a reason, as the low frequencies of a picture are.
- From a path without the stuck rows. Dead sensors agree with each other and with x = 0, so they pull a fit to them.
- From least squares, if the others have all given up on rows that are plainly signal.
"""

from collections.abc import Iterator

import numpy as np

from rfbench.solver.calibration.folds import typical_size
from rfbench.solver.calibration.path import Path, PathFit, Setting, Tie, huber, student
from rfbench.solver.calibration.prices import Prices
from rfbench.solver.model.arrays import Array, largest_size, length

PLAIN_KAPPA, _REWEIGHTED_KAPPA, CONCAVITY = 1.3, 1.9, 0.45
_STUCK_ERRORS = 2.5  # median errors: the s at which stuck rows come back

# Huber's λ, in the pulls of one far row. Below about 1, a column that rests on one row is cheap enough to fit it.
_FIRST_PULLS, _LEAST_PULLS, _PULLS_STEP = 1.4, 0.3, 0.85
_CLEAN_PULLS, _PULLS_PER_SHARE = 0.82, 2.4  # it ends at the first, plus the second times the share of far rows
_FAR = 5  # robust standard deviations
_SHUFFLES = 8
_SOMEWHAT, _PLAINLY = 1.6, 2.0  # values of `_concentration` from which a residual holds signal


def routes(path: Path, prices: Prices, reweight: bool, rng: np.random.Generator) -> Iterator[PathFit]:
    """The fits of all paths."""
    start = _huber_start(path, prices, rng)
    yield start
    tie = Tie(prices, PLAIN_KAPPA)
    yield from path.narrowing(start, student, start.setting.scale, tie)
    if reweight:
        tie = Tie(prices, _REWEIGHTED_KAPPA, CONCAVITY)
        yield from path.narrowing(start, student, start.setting.scale, tie)
    yield from path.narrowing(path.origin, student, path.origin.error, tie)
    if path.stuck.any():
        yield from _past_stuck_rows(path, tie)


def leaves_signal(path: Path, fit: PathFit, rng: np.random.Generator) -> bool:
    """Whether the outliers of a fit look like signal that it has given up on, such as a picture's mean."""
    r = fit.point.r
    return length(r) > length(path.model.y - r) and _concentration(path, r, rng) > _PLAINLY


def from_least_squares(path: Path, prices: Prices, reweight: bool) -> Iterator[PathFit]:
    tie = Tie(prices, _REWEIGHTED_KAPPA, CONCAVITY) if reweight else Tie(prices, PLAIN_KAPPA)
    return path.narrowing(path.origin, student, largest_size(path.model.y), tie)


def better(old: PathFit | None, new: PathFit) -> PathFit | None:
    return new if new.is_reliable and (old is None or new.score.gain_over(old.score) > 0) else old


def _huber_start(path: Path, prices: Prices, rng: np.random.Generator) -> PathFit:
    """With δ at y's median size. λ falls as far as the outliers allow, and on while some columns explain far rows."""
    fit, delta, pulls = path.origin, path.origin.error, _FIRST_PULLS
    while True:
        fit = path.fit(fit, Setting(huber, 2 * delta, pulls * prices.reach * delta, prices))
        r = fit.point.r
        far_share = np.mean(np.abs(r) > _FAR * max(typical_size(r), delta))
        is_low = pulls < _CLEAN_PULLS + _PULLS_PER_SHARE * far_share
        if pulls < _LEAST_PULLS or (is_low and _concentration(path, r, rng) < _SOMEWHAT):
            return fit
        pulls *= _PULLS_STEP


def _concentration(path: Path, r: Array, rng: np.random.Generator) -> float:
    """How much better a few columns correlate with r than with r shuffled. It is 1 if outliers fall by chance."""
    D = path.model.D
    unit = length(r) * D.column_lengths.max() or 1.0  # so that no fourth power overflows

    def fourth_moment(v: Array) -> float:
        return length(np.abs(D.adjoint(v) / unit) ** 2)

    by_chance = float(np.mean([fourth_moment(rng.permutation(r)) for _ in range(_SHUFFLES)]))
    return fourth_moment(r) / by_chance if by_chance else 1.0


def _past_stuck_rows(path: Path, tie: Tie) -> Iterator[PathFit]:
    """Only fits of all rows are given, since the stuck ones may be true."""
    start, others = None, path.without(path.stuck)
    for fit in others.narrowing(others.origin, student, path.origin.error, tie):
        start = better(start, fit)
    if start:
        yield from path.narrowing(path.adopted(start), student, _STUCK_ERRORS * start.error, tie)
