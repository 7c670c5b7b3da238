"""Change points: y is a noisy staircase, and x has its jumps. Neighbouring columns are all but equal."""

import numpy as np

from rfbench import Picture, Problem
from rfbench.toolkit import measurement_error, running_sum, spikes

_SAMPLES_PER_JUMP, _LEAST_JUMPS = 200, 5


def build(
    n: int = 500,
    noise: float = 0.5,
    outliers: float = 0.0,
    outlier_size: float = 5.0,
    seed: int = 0,
    correlation: float = 0.0,
    burst: int = 1,
) -> Problem:
    """rfbench. The jumps are standard normal, and noise and outlier_size are standard deviations.

    Neighbouring samples' noise has that correlation, and an outlier lasts for burst samples.
    """
    if n < _LEAST_JUMPS:
        raise ValueError(f"n must be at least {_LEAST_JUMPS}, not {n}")
    rng, k = np.random.default_rng(seed), max(n // _SAMPLES_PER_JUMP, _LEAST_JUMPS)
    x = spikes(n, rng.choice(n, k, replace=False), rng.standard_normal(k))
    error = measurement_error(clean := np.cumsum(x), noise, outliers, outlier_size, seed, correlation, burst)
    return Problem(running_sum(np.ones(n)), clean + error, x, error, Picture(np.cumsum))
