"""A tall table with dependent columns: some are sums of others, or they are the levels of factors."""

import numpy as np

from rfbench import Problem
from rfbench.toolkit import measurement_error, spikes

_SIGNAL = 10  # the spread of a coefficient, beside a noise of deviation 1
_TERMS, _LEVELS = 5, 10  # of a sum, and of a factor


def build(m: int = 11_000, n: int = 200, sums: int = 0, single: bool = False) -> Problem:
    """rfbench. With no sums it has factors, and an intercept. single stores it in single precision."""
    rng, dtype = np.random.default_rng(0), np.float32 if single else np.float64
    if sums:
        D = rng.standard_normal((m, n))
        for column in range(sums):
            D[:, column] = D[:, sums + rng.choice(n - sums, _TERMS, replace=False)].sum(axis=1)
    else:
        D = np.eye(_LEVELS)[rng.integers(_LEVELS, size=(m, n // _LEVELS))].reshape(m, n)
    clean = D @ spikes(n, rng.choice(n, n // 4, replace=False), _SIGNAL * rng.standard_normal(n // 4))
    error = measurement_error(clean, 1, 0, 0, 0)
    return Problem(D.astype(dtype), (clean + error).astype(dtype), noise=error, intercept=not sums)
