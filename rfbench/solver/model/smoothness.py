"""Whether a user's loss has a kink. Every step and every test of optimality takes it to have none."""

import numpy as np

from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.losses import LOSSES, Loss

# The ends of the intervals that are searched, as shares of the largest |y|. The first has 0 inside, off its middle, as
# a formula such as r/|r| may fail at 0 itself.
_ENDS = np.concatenate([[-0.5e-6], np.geomspace(1e-6, 4, 100)])
_BISECTIONS = 40
_JUMP = 1e-3  # of the largest |φ′|. Across so short an interval, that of a smooth loss changes by far less


def slopes_at(loss: Loss, sizes: Array) -> Array:
    """φ′ at residuals that belong to no row."""
    try:
        return loss.gradient(sizes)
    except (ValueError, IndexError) as error:
        raise InputValueError(
            f"the loss {type(loss).__name__} fails on a residual of another length than y ({error}). "
            "It must treat all rows alike: to weight them, pass yerr"
        ) from error


def kink(loss: Loss, y: Array) -> float | None:
    """The least |r| at which φ′ jumps up, or None. Bisection follows the half in which φ′ changes more.

    A jump down, as in min(r², c²), does no harm: no minimum lies on such a ridge.
    """
    if type(loss) in LOSSES.values() or not y.any():
        return None
    ends = float(np.abs(y).max()) * _ENDS
    slopes = slopes_at(loss, ends)
    low, high, at_low, at_high = ends[:-1], ends[1:], slopes[:-1], slopes[1:]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        at_middle = slopes_at(loss, middle)
        is_left = np.abs(at_middle - at_low) > np.abs(at_high - at_middle)
        low, at_low = np.where(is_left, low, middle), np.where(is_left, at_low, at_middle)
        high, at_high = np.where(is_left, middle, high), np.where(is_left, at_middle, at_high)
    jumps = at_high - at_low > _JUMP * np.abs(slopes).max()
    return max(float(low[jumps][0]), 0.0) if jumps.any() else None


def complaint(loss: Loss, y: Array) -> str:
    """What is wrong with the loss, or nothing."""
    place = kink(loss, y)
    if place is None:
        return ""
    return (
        f"the loss {type(loss).__name__} is not smooth, as its gradient jumps at |r| = {place:.3g}: "
        "round that corner off, as Huber's loss does"
    )
