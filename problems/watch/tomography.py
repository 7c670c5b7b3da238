"""A few parallel projections of small bright discs, as a sparse matrix. No density is negative."""

import numpy as np
from scipy import sparse

from rfbench import Problem
from rfbench.toolkit import measurement_error

_SIGNAL = 70  # its spread, beside a noise of deviation 1
_PIXELS_PER_DISC = 300


def build(side: int = 64, angles: int = 20) -> Problem:
    """rfbench."""
    rng, bins = np.random.default_rng(0), 3 * side // 2
    u, v = np.indices((side, side)).reshape(2, -1) - side / 2
    views = []
    for angle in np.linspace(0, np.pi, angles, endpoint=False):
        # A pixel is shared between the two nearest bins.
        low, share = np.divmod(u * np.cos(angle) + v * np.sin(angle) + bins / 2, 1)
        places = np.concatenate([low, low + 1]).astype(int), np.tile(np.arange(u.size), 2)
        views.append(sparse.coo_array((np.concatenate([1 - share, share]), places), (bins, u.size)))
    D, density = sparse.vstack(views, format="csc"), np.zeros(u.size)
    for a, b in rng.uniform(-0.4 * side, 0.4 * side, (u.size // _PIXELS_PER_DISC, 2)):
        density[np.hypot(u - a, v - b) < rng.uniform(1.5, 4.5)] = rng.uniform(0.5, 1.5)
    error = measurement_error(clean := D @ density, 1, 0, 0, 0)
    return Problem(D, _SIGNAL / clean.std() * clean + error, noise=error, nonneg=True)
