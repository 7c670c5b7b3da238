"""Random spikes under a sparse matrix with ten columns to a row, and ten Gaussian entries in each."""

import numpy as np
from scipy import sparse

from rfbench import Problem
from rfbench.toolkit import measurement_error, spikes


def build(m: int = 2000, noise: float = 0.0) -> Problem:
    """rfbench. noise is relative to the spread of Dx."""
    rng, n, k = np.random.default_rng(0), 10 * m, m // 50
    places = rng.integers(m, size=10 * n), np.repeat(np.arange(n), 10)
    D = sparse.csr_array((rng.standard_normal(10 * n), places), shape=(m, n))
    x = spikes(n, rng.choice(n, k, replace=False), rng.standard_normal(k))
    error = (clean := D @ x).std() * measurement_error(clean, noise, 0, 0, 0)
    return Problem(D, clean + error, x, error)
