"""System identification: a tall table of the past values of four slow inputs, whose units differ by up to 1000."""

import numpy as np
from scipy import ndimage

from rfbench import Problem
from rfbench.toolkit import measurement_error, spikes

_SIGNAL = 100  # its spread, beside a noise of deviation 1
_UNITS, _LAGS_PER_NONZERO = np.array([1, 10, 100, 1000]), 12


def build(m: int = 11_000, lags: int = 50) -> Problem:
    """rfbench."""
    rng, units = np.random.default_rng(0), _UNITS.repeat(lags)
    slow, fast = rng.standard_normal((2, _UNITS.size, m + lags - 1))
    inputs = 1 + ndimage.gaussian_filter1d(slow, 3) + 0.003 * fast
    D = np.hstack([np.lib.stride_tricks.sliding_window_view(series, lags) for series in inputs]) * units
    k = units.size // _LAGS_PER_NONZERO
    clean = D @ (spikes(units.size, rng.choice(units.size, k, replace=False), rng.standard_normal(k)) / units)
    error = measurement_error(clean, 1, 0, 0, 0)
    return Problem(D, _SIGNAL / clean.std() * clean + error, noise=error, intercept=True)
