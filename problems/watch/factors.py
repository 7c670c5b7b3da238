"""Factors with unevenly frequent levels. D is sparse, with a column for each level and a group for each factor."""

import numpy as np
from scipy import sparse

from rfbench import Problem
from rfbench.toolkit import measurement_error

_SIGNAL = 3  # its spread, beside a noise of deviation 1
_ACTIVE = 0.2  # the share of the factors that matter


def build(m: int = 2000, count: int = 60, levels: int = 20) -> Problem:
    """rfbench."""
    rng, chances = np.random.default_rng(0), 1 / np.arange(1, levels + 1)
    columns = rng.choice(levels, (m, count), p=chances / chances.sum()) + levels * np.arange(count)
    D = sparse.csc_array((np.ones(columns.size), (np.arange(m).repeat(count), columns.ravel())), (m, count * levels))
    clean = D @ np.ravel(rng.standard_normal((count, levels)) * (rng.random((count, 1)) < _ACTIVE))
    error = measurement_error(clean, 1, 0, 0, 0)
    return Problem(D, _SIGNAL / clean.std() * clean + error, noise=error, groups=np.arange(count).repeat(levels))
