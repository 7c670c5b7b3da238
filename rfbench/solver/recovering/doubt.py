"""How much of a fit is error."""

import math

import numpy as np

from rfbench.solver.calibration.path import Path, PathFit
from rfbench.solver.model.arrays import Array, length, width
from rfbench.solver.recovering.noise import Noise, by_chance
from rfbench.solver.verdict.judge import Doubt


def doubt_of(path: Path, fit: PathFit, noise: Noise, optimism: float, y: Array) -> Doubt:
    """y is what there is to explain, so without any intercept. The fit's errors are taken `optimism` times as large."""
    is_inlier = fit.unseen.errors <= noise.limit
    error = _error_share(path, fit.df, optimism * fit.unseen.residuals[is_inlier], y[is_inlier], is_inlier.all())
    return Doubt(error, path.columns.blind_share(fit.point.x, noise.spread))


def _error_share(path: Path, df: float, errors: Array, y: Array, is_all: bool | np.bool_) -> float:
    """Each degree of freedom adds the errors' variance to the squared error of the fit.

    First the fit must pass a likelihood ratio test against x = 0, which the best of n columns would reach by chance
    with about 2·log n.
    """
    count = errors.size * width(errors.dtype)
    floor = count * path.least_error**2
    left, before = (max(length(r) ** 2, floor) for r in (errors, y))
    if before == floor and is_all:  # there is nothing to explain
        return 0.0
    if left >= before or (count - df - 1) * math.log(before / left) <= by_chance(path.model.D.shape[1]) ** 2:
        return math.inf
    return math.sqrt(df * left / count / (before - left))
