"""What the chosen fit says of the data: which rows are outliers, how noisy the others are, and whether x is known.

All of it rests on the errors e that the rows would have had they been left out, as a fit hides its own rows' noise.
"""

import math
from typing import NamedTuple

import numpy as np

from rfbench.solver.calibration.path import Path, PathFit
from rfbench.solver.model.arrays import Array, length, width

_CORE = 2.5  # standard deviations: the rows within them give the next estimate of one
# By the number of parts in a row, for normal errors: their lower quartile, and their variance within the core.
_QUARTILE, _CORE_VARIANCE = {1: 0.3186, 2: 0.5364}, {1: 0.9113, 2: 0.9879}
_PASSES = 20
_FALSE_ALARM = 0.02  # about the chance that normal noise has an outlier in any row, or a column that seems to fit


class Noise(NamedTuple):
    outliers: Array  # a bool for each row
    deviation: float  # of the other rows' noise
    doubt: float  # the error of the fit Dx as a share of it; infinite if noise alone could have given that fit


def noise_of(path: Path, fit: PathFit, y: Array) -> Noise:
    """y is what there is to explain, so without any intercept."""
    errors, parts = fit.unseen.errors, width(fit.point.r.dtype)
    spread = _spread(errors[~path.stuck], parts, path.least_error)
    core = (errors <= _CORE * spread) & ~path.stuck
    # Under least squares, E r² = (1 − h)·s² and E e² = s²/(1 − h) for a row of leverage h. So E r·e = s².
    variance = float(np.mean(np.abs(fit.point.r[core]) * errors[core])) / _CORE_VARIANCE[parts]
    outliers = errors > spread * math.sqrt(2 * math.log(errors.size / _FALSE_ALARM) / parts)
    return Noise(outliers, math.sqrt(variance), _doubt(path, fit, y, ~outliers))


def _spread(errors: Array, parts: int, least: float) -> float:
    """The standard deviation of the errors that are no outliers. Even the median may be one, so it starts lower."""
    spread = float(np.quantile(errors, 0.25)) / _QUARTILE[parts]
    for _ in range(_PASSES):
        spread = max(math.sqrt(np.mean(errors[errors <= _CORE * spread] ** 2) / _CORE_VARIANCE[parts]), least)
    return spread


def _doubt(path: Path, fit: PathFit, y: Array, rows: Array) -> float:
    """Each degree of freedom adds the errors' variance to the squared error of the fit.

    First the fit must pass a likelihood ratio test against x = 0, which the best of n columns would reach by chance
    with about 2·log n.
    """
    count = int(np.count_nonzero(rows)) * width(fit.point.r.dtype)
    floor = count * path.least_error**2
    left, before = (max(length(errors[rows]) ** 2, floor) for errors in (fit.unseen.residuals, y))
    if before == floor and rows.all():  # there is nothing to explain
        return 0.0
    by_chance = 2 * math.log(path.model.D.shape[1] / _FALSE_ALARM)
    if left >= before or (count - fit.df - 1) * math.log(before / left) <= by_chance:
        return math.inf
    return math.sqrt(fit.df * left / count / (before - left))
