"""Spikes whose sizes span a factor of 1000, measured by some rows of the cosine transform."""

import numpy as np

from rfbench import Problem
from rfbench.toolkit import MatlabStream, dct, idct, sampled, spikes


def build(m: int = 2000, n: int = 8192, k: int = 300, seed: int = 0) -> Problem:
    """Sparco 12."""
    stream = MatlabStream(seed)
    x = spikes(n, stream.pick(k, n), np.sign(stream.randn(k)) * np.geomspace(1000, 1, k))
    D = sampled(stream.pick(m, n), n, dct, idct)
    return Problem(D, D @ x, x)
