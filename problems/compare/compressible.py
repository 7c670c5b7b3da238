"""Exact Gaussian measurements of an x whose k-th largest entry is about 1/k. Basis pursuit then has a full support."""

import numpy as np

from rfbench import Problem


def build(m: int = 400, is_complex: bool = False) -> Problem:
    """rfbench."""
    rng, n = np.random.default_rng(0), 4 * m
    values = rng.standard_normal((m + 1, n, 2)).view(complex)[..., 0] if is_complex else rng.standard_normal((m + 1, n))
    D, x = values[1:], values[0] / (1 + rng.permutation(n))
    return Problem(D, D @ x, x)
