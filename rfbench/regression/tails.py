"""Targets whose errors are no bell: those with a mass at one value, and those with a long tail that is real.

A robust loss takes either for outliers, and then predicts too little in total. So it is widened to the size of the
errors that are real, and the model is chosen by squared errors, under which the mean predicts best.
"""

from dataclasses import replace

import numpy as np

from rfbench.regression.linear import WIDER, Linear, Sample, Settings, fit_without
from rfbench.regression.outliers import OUTLYING
from rfbench.regression.screening import Aside, is_missed
from rfbench.solver.calibration.folds import typical_size
from rfbench.solver.model.arrays import Array

_MASS = 0.4  # of the rows. From about here, one value draws the median error to 0
_OFF_MASS = 0.5  # of the other values' typical distance. More lets wrong values pull, and less discounts real ones
_EXTREME, _CLEARLY = 0.25, 3  # a share of the predictions; and standard deviations of a count


def error_beside_mass(y: Array) -> float:
    """The size of real errors if one value, such as 0, fills much of y. Otherwise 0."""
    values, counts = np.unique(y, return_counts=True)
    return _OFF_MASS * typical_size(y - values[counts.argmax()]) if counts.max() > _MASS * y.size else 0.0


def with_real_tail(sample: Sample, settings: Settings, narrow: Linear, aside: Aside) -> tuple[Linear, Aside]:
    """A fit that discounts no error as large as the real ones, if it predicts their rows and the plain ones better."""
    is_fitted = ~np.isin(np.arange(len(sample.y)), list(aside))
    is_far = is_fitted & (np.abs(narrow.misses) > OUTLYING * narrow.scale)
    is_real = is_fitted & ~(is_far & is_missed(sample.y, narrow))
    if not (settings.scaled and (is_far & is_real).any() and _grow_with_prediction(is_far, sample.y - narrow.misses)):
        return narrow, aside
    settings = replace(settings, real_error=float(np.abs(narrow.misses[is_real]).max()) / WIDER)
    # Rows that are far out in D may have seemed wrong only beside the narrow fit, so they are tried first.
    in_y: Aside = {row: None for row, column in aside.items() if column is None}
    for rows in [in_y, aside][: 1 + (in_y != aside)]:
        wide = fit_without(sample, settings, rows)
        if np.linalg.norm(wide.misses[is_real]) < np.linalg.norm(narrow.misses[is_real]):
            return wide, rows
    return narrow, aside


def _grow_with_prediction(is_far: Array, predictions: Array) -> bool:
    """Whether the far errors gather where the predictions are extreme. Mistakes would fall on all rows alike."""
    distances, count = np.abs(predictions - np.median(predictions)), is_far.sum()
    extreme = np.count_nonzero(distances[is_far] > np.quantile(distances, 1 - _EXTREME))
    return bool(extreme - _EXTREME * count > _CLEARLY * np.sqrt(count * _EXTREME * (1 - _EXTREME)))
