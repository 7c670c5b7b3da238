"""Random spikes, measured by random rows of the DCT. Matrix-free at any size."""

import numpy as np

from rfbench import Problem
from rfbench.toolkit import MatlabStream, dct, idct, sampled, spikes


def build(n: int = 4096, m: int = 0, k: int = 0, noise: float = 0.0, seed: int = 0) -> Problem:
    """rfbench. 0 stands for m = n/4 and k = m/20; noise is relative to the size of Dx."""
    stream = MatlabStream(seed)
    m = m or max(n // 4, 1)
    k = k or max(m // 20, 1)
    x = spikes(n, stream.pick(k, n), stream.randn(k))
    D = sampled(np.sort(stream.pick(m, n)), n, dct, idct)
    clean = D @ x
    error = noise * np.linalg.norm(clean) / np.sqrt(m) * stream.randn(m)
    return Problem(D, clean + error, x, error)
