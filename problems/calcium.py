"""A neuron's spikes, seen through the slow decay of a dye."""

from functools import partial

import numpy as np
from scipy import signal

from rfbench import Picture, Problem
from rfbench.toolkit import measurement_error, on_arrays, spikes

_SAMPLES_PER_SPIKE = 50


def build(
    n: int = 500,
    decay: float = 0.99,
    noise: float = 0.2,
    outliers: float = 0.0,
    outlier_size: float = 5.0,
    nonneg: bool = False,
    seed: int = 0,
) -> Problem:
    """rfbench. decay is from one sample to the next; noise and outlier_size are relative to the spread of Dx."""
    if n < 2 or not 0 <= decay <= 1:
        raise ValueError(f"n must be at least 2 and decay between 0 and 1, not {n} and {decay}")
    rng, k = np.random.default_rng(seed), max(n // _SAMPLES_PER_SPIKE, 1)
    x = spikes(n, rng.choice(n, k, replace=False), np.abs(rng.standard_normal(k)))
    glow = partial(signal.lfilter, [1], [1, -decay])
    D = on_arrays((n, n), glow, lambda w: glow(w[::-1])[::-1])
    error = (clean := glow(x)).std() * measurement_error(clean, noise, outliers, outlier_size, seed)
    return Problem(D, clean + error, x, error, Picture(np.asarray), nonneg=nonneg)
