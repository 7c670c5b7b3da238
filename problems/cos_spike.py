"""Two cosines and random spikes, in the dictionary [Cᵀ, I]."""

import numpy as np

from rfbench import Problem
from rfbench.toolkit import MatlabStream, dct, idct, spikes, with_spikes


def build(n: int = 1024, k: int = 120, seed: int = 0) -> Problem:
    """Sparco 3 (cosspike)."""
    stream = MatlabStream(seed)
    cosines = spikes(n, [4, 12], np.sqrt(n / 2) * np.array([4, 2]))
    x = np.concatenate([cosines, spikes(n, stream.pick(k, n), stream.randn(k))])
    D = with_spikes(n, idct, dct)
    return Problem(D, D @ x, x)
