"""Random spikes under a Gaussian matrix with five columns to a row."""

import numpy as np

from rfbench import Problem
from rfbench.toolkit import measurement_error, spikes


def build(m: int = 200, support: float = 0.1, noise: float = 0.0) -> Problem:
    """rfbench. support is the number of nonzeros over m, and noise is relative to the spread of Dx."""
    rng, n, k = np.random.default_rng(0), 5 * m, round(support * m)
    D, x = rng.standard_normal((m, n)), spikes(n, rng.choice(n, k, replace=False), rng.standard_normal(k))
    error = (clean := D @ x).std() * measurement_error(clean, noise, 0, 0, 0)
    return Problem(D, clean + error, x, error)
