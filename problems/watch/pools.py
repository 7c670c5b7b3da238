"""Exact sums over random pools, with each item in eight of them: σ = 0 on a sparse matrix."""

import numpy as np
from scipy import sparse

from rfbench import Problem
from rfbench.toolkit import spikes

_POOLS_PER_ITEM = 8


def build(m: int = 1000, k: int = 230) -> Problem:
    """rfbench."""
    rng, n = np.random.default_rng(0), 4 * m
    places = rng.integers(m, size=_POOLS_PER_ITEM * n), np.arange(n).repeat(_POOLS_PER_ITEM)
    D = sparse.csc_array((np.ones(_POOLS_PER_ITEM * n), places), (m, n))
    return Problem(D, D @ spikes(n, rng.choice(n, k, replace=False), rng.standard_normal(k)))
