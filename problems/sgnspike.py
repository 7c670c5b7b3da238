"""Spikes of ±1, measured by a Gaussian matrix with orthonormal rows."""

import numpy as np

from rfbench import Problem
from rfbench.toolkit import MatlabStream, parseval_frame, spikes


def build(m: int = 600, n: int = 2560, k: int = 20, seed: int = 0) -> Problem:
    """Sparco 7."""
    stream = MatlabStream(seed)
    x = spikes(n, stream.pick(k, n), np.sign(stream.randn(k)))
    D = parseval_frame(stream.randn(n, m))
    return Problem(D, D @ x, x)
