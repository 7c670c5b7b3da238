"""Many rows of a few features, which share a factor."""

import numpy as np

from rfbench import Problem
from rfbench.toolkit import measurement_error, spikes


def build(m: int = 200_000, n: int = 200, noise: float = 0.3) -> Problem:
    """rfbench. noise is relative to the spread of Dx."""
    rng, k = np.random.default_rng(0), n // 3
    D = rng.standard_normal((m, n)) + rng.standard_normal((m, 1))
    x = spikes(n, rng.choice(n, k, replace=False), rng.standard_normal(k))
    error = (clean := D @ x).std() * measurement_error(clean, noise, 0, 0, 0)
    return Problem(D, clean + error, x, error)
