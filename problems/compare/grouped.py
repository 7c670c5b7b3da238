"""Equal groups of neighbouring columns, each of which resembles the one before it."""

import numpy as np
from scipy.signal import lfilter

from rfbench import Problem


def build(m: int = 500, size: int = 4, correlation: float = 0.0, noise: float = 0.1) -> Problem:
    """rfbench. noise is relative to the spread of Dx, and the error has the deviation 1."""
    rng, count = np.random.default_rng(0), 4 * m // size
    D = lfilter([(1 - correlation**2) ** 0.5], [1, -correlation], rng.standard_normal((m, count * size)))
    x = np.zeros((count, size))
    active = rng.choice(count, count // 8, replace=False)
    x[active] = rng.standard_normal((active.size, size))
    x = x.ravel() / ((noise or 1) * (D @ x.ravel()).std())
    error = bool(noise) * rng.standard_normal(m)
    return Problem(D, D @ x + error, x, error, groups=np.arange(count).repeat(size))
