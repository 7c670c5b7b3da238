"""The rows that a fit leaves far off."""

import numpy as np

from rfbench.solver.calibration.folds import typical_size
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import Huber, Loss, StudentT

OUTLYING = 5  # robust standard deviations
_ROUNDING = 1e-6  # of the largest residual


def outlier_rows(r: Array, scale: float) -> Array:
    """Those beyond `OUTLYING` times the scale, largest first. r may have a column for each signal."""
    worst = np.abs(r).reshape(len(r), -1).max(axis=1)
    rows = np.flatnonzero(worst > OUTLYING * scale)
    return rows[np.argsort(-worst[rows], kind="stable")]


def scale_of_residuals(r: Array, loss: Loss, unknowns: int) -> float:
    """For rows that were not held out. It is no smaller than the loss's own.

    A fit can make as many residuals small as it has `unknowns`, so those do not count.
    """
    sizes = np.sort(np.abs(r), axis=None)
    own = loss.delta if isinstance(loss, Huber) else loss.nu**0.5 / 2 if isinstance(loss, StudentT) else 0.0
    return max(typical_size(sizes[min(unknowns, sizes.size // 2) :]), own) + (0 if own else _ROUNDING * sizes[-1])
