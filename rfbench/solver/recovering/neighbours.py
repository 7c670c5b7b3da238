"""Whether the errors of neighbouring rows are alike, as under slow noise or damage in runs.

A fit with enough nonzeros absorbs such errors, and leaves a residual that looks independent. So of all fits, that one
is asked which describes y most briefly, if its residual may follow an autoregression of order 1 (Schwarz, 1978).
"""

import math

import numpy as np

from rfbench.solver.calibration.folds import MEDIAN_OF_NORMAL
from rfbench.solver.calibration.path import PathFit
from rfbench.solver.model.arrays import Array, inner, width
from rfbench.solver.tolerances import TINY

_FAR = 3  # robust standard deviations, at which a residual is clipped
# A correlation is clear from this size on, and from so many of its standard errors, which are 1/√m.
_LEAST_CORRELATION, _CLEARLY = 0.15, 3.5
_MOST_LAGS = 200


class Neighbours:
    def __init__(self, rows: Array, least_error: float) -> None:
        """Only the `rows` that are marked count. A fit with no more than the `least_error` has no noise to judge."""
        self._rows, self._least_error = rows, least_error
        self.residual, self._shortest = np.zeros(1), math.inf

    def watch(self, fit: PathFit) -> bool:
        """Whether it describes y more briefly than any fit before it."""
        if not fit.is_reliable:
            return False
        r = fit.point.r[self._rows]
        r = r / np.maximum(np.abs(r) * MEDIAN_OF_NORMAL / (_FAR * fit.error + TINY), 1)
        r, count = r - r.mean(), r.size * width(r.dtype)
        innovations = inner(r, r) * (1 - max(_correlation(r), 0) ** 2)
        if (description := count * math.log(innovations + TINY) + fit.df * math.log(count)) < self._shortest:
            self.residual, self._shortest = r * (fit.error > self._least_error), description
        return bool(description == self._shortest)

    @property
    def correlation(self) -> float:
        """Of each error with the next; 0 unless it is clear."""
        found = _correlation(self.residual)
        return found if found > max(_LEAST_CORRELATION, _CLEARLY / math.sqrt(self.residual.size)) else 0.0

    @property
    def memory(self) -> float:
        """The rows that count as one: 1 + 2·Σ of the correlations, up to the first that could be chance."""
        total = 1.0
        for lag in range(1, min(self.residual.size // 2, _MOST_LAGS)):
            if (term := _correlation(self.residual, lag)) <= 1 / math.sqrt(self.residual.size):
                break
            total += 2 * term
        return total


def _correlation(r: Array, lag: int = 1) -> float:
    return inner(r[lag:], r[:-lag]) / (inner(r, r) or 1.0)
