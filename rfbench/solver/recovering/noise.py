"""What the chosen fit says of the data: which rows are outliers, and how noisy the others are.

Both rest on the errors e that the rows would have had they been left out, as a fit hides its own rows' noise.
"""

import math
from typing import NamedTuple

import numpy as np

from rfbench.solver.calibration.path import PathFit
from rfbench.solver.model.arrays import Array, width

_CORE = 2.5  # standard deviations: the rows within them give the next estimate of one
# By the number of parts in a row, for normal errors: their lower quartile, and their variance within the core.
_QUARTILE, _CORE_VARIANCE = {1: 0.3186, 2: 0.5364}, {1: 0.9113, 2: 0.9879}
_PASSES = 20
FALSE_ALARM = 0.02  # about the chance that normal noise has an outlier in any row, or a column that seems to fit
_COARSE, _UNIT = 0.2, 0.45  # distinct values for each row; and a spread, in their units, whose core holds one
_EFFICIENCY = 0.7  # of `spread_of`: its degrees of freedom for each row


class Noise(NamedTuple):
    deviation: float  # of the rows that are no outliers
    spread: float  # of their errors e, which have the fit's own error too
    limit: float  # the e beyond which a row is an outlier


def noise_of(fit: PathFit, rows: Array, start: float, least: float) -> Noise:
    """From the `rows` that are marked. `start` is the spread of rows that were really held out."""
    r, errors, parts = fit.point.r[rows], fit.unseen.errors[rows], width(fit.point.r.dtype)
    spread = spread_of(fit.unseen.residuals[rows], least, start)
    core = errors <= _CORE * spread
    # Under least squares, E r² = (1 − h)·s² and E e² = s²/(1 − h) for a row of leverage h. So E r·e = s².
    variance = float(np.mean(np.abs(r[core]) * errors[core])) / _CORE_VARIANCE[parts]
    return Noise(math.sqrt(variance), spread, spread * outlying(errors.size, parts, fit.df))


def rounding_of(readings: Array, constant: Array) -> float:
    """The least spread of coarse readings, or else 0. `constant` is one over each row's yerr.

    A fit can meet most of them exactly. The rows that are one unit off must not then pass for outliers.
    """
    values = np.unique(readings)
    if not 1 < values.size <= _COARSE * readings.size:
        return 0.0
    return _UNIT * float(np.abs(np.diff(values)).min() * np.median(constant))


def spread_of(residuals: Array, least: float, start: float = 0.0) -> float:
    """The standard deviation of those that are no outliers. Even the median may be one, so it starts lower."""
    errors, parts = np.abs(residuals), width(residuals.dtype)
    spread = max(float(np.quantile(errors, 0.25)) / _QUARTILE[parts], start)
    for _ in range(_PASSES):
        before, core = spread, errors[errors <= _CORE * spread]
        spread = max(math.sqrt(np.mean(core**2) / _CORE_VARIANCE[parts]), least)
        if spread == before:
            break
    return spread


def by_chance(count: int) -> float:
    """The size that the largest of so many standard normal numbers exceeds only as a false alarm."""
    return math.sqrt(2 * math.log(count / FALSE_ALARM))


def outlying(m: int, parts: int, df: float) -> float:
    """In estimated standard deviations. Few rows leave that estimate in doubt, so this is a quantile of Student's t."""
    return student_quantile(by_chance(m), max(_EFFICIENCY * (parts * m - df), 1)) / math.sqrt(parts)


def student_quantile(normal: float, freedom: float) -> float:
    """At the level of a `normal` one, by the bound of Wallace (1959)."""
    return math.sqrt(freedom * math.expm1(normal**2 / freedom))
