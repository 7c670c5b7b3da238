"""The rows that a fit leaves far off."""

import numpy as np

from rfbench.solver.calibration.folds import typical_size
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import Huber, Loss, StudentT

DEVIATIONS = 5
_ROUNDING = 1e-6  # of the largest residual


def outlier_rows(r: Array, loss: Loss, unknowns: int) -> Array:
    """Those with a residual beyond five robust standard deviations, and five times the loss's scale. Largest first.

    r has a column for each signal. A fit can make as many residuals small as it has `unknowns`, so those do not count.
    """
    sizes = np.abs(r).reshape(len(r), -1)
    others = np.sort(sizes, axis=None)[min(unknowns, sizes.size // 2) :]
    own = loss.delta if isinstance(loss, Huber) else loss.nu**0.5 / 2 if isinstance(loss, StudentT) else 0.0
    worst = sizes.max(axis=1)
    rows = np.flatnonzero(
        worst > DEVIATIONS * (max(typical_size(others), own) + (0 if own else _ROUNDING * worst.max()))
    )
    return rows[np.argsort(-worst[rows], kind="stable")]
