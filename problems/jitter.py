"""A few spikes, measured by rows of the DCT on a jittered grid."""

import numpy as np

from rfbench import Problem
from rfbench.toolkit import MatlabStream, dct, idct, sampled, spikes


def build(n: int = 1000, k: int = 3, spacing: int = 5, jitter: float = 5.0, seed: int = 0) -> Problem:
    """Sparco 902."""
    stream = MatlabStream(seed)
    x = spikes(n, stream.pick(k, n), np.sign(stream.randn(k)) * stream.randn(k))
    m = n // spacing
    # MATLAB rounds halves away from zero, so round the size and apply the sign afterwards.
    shifts = np.floor(jitter / 2 * stream.rand(m) + 0.5) * np.sign(stream.randn(m))
    D = sampled((spacing * np.arange(m) + shifts.astype(int)) % n, n, dct, idct)
    return Problem(D, D @ x, x)
