"""A large support among columns that each resemble the last, as genetic markers do."""

import numpy as np
from scipy import signal

from rfbench import Problem
from rfbench.toolkit import measurement_error, spikes


def build(m: int = 3000, n: int = 20_000, noise: float = 0.1) -> Problem:
    """rfbench. noise is relative to the spread of Dx."""
    rng, k = np.random.default_rng(0), m // 3
    D = np.asfortranarray(signal.lfilter([1], [1, -0.9], rng.standard_normal((m, n))))
    x = spikes(n, rng.choice(n, k, replace=False), rng.standard_normal(k))
    error = (clean := D @ x).std() * measurement_error(clean, noise, 0, 0, 0)
    return Problem(D, clean + error, x, error)
