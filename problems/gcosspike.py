"""Three cosines and random spikes in [Cᵀ, I], measured by a Gaussian matrix."""

import numpy as np
from scipy.sparse.linalg import aslinearoperator

from rfbench import Problem
from rfbench.toolkit import MatlabStream, dct, idct, spikes, with_spikes


def build(m: int = 300, n: int = 1024, k: int = 60, seed: int = 0) -> Problem:
    """Sparco 5."""
    stream = MatlabStream(seed)
    cosines = spikes(n, [3, 9, 20], np.sqrt(n / 2) * np.array([2, 3, -1]))
    x = np.concatenate([cosines, spikes(n, stream.pick(k, n), stream.randn(k))])
    G = stream.randn(m, n)
    D = aslinearoperator(G / np.linalg.norm(G, axis=0)) @ with_spikes(n, idct, dct)
    return Problem(D, D @ x, x)
