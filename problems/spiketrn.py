"""A spike train, blurred by the second derivative of a Gaussian. Badly conditioned."""

import numpy as np

from rfbench import Problem
from rfbench.toolkit import MatlabStream, causal_convolution, spikes


def build(n: int = 1024, k: int = 12, seed: int = 0) -> Problem:
    """Sparco 903."""
    stream = MatlabStream(seed)
    x = spikes(n, stream.pick(k, n), np.sign(stream.rand(k) - 0.5) * (0.1 + np.abs(stream.randn(k))))
    u = np.linspace(-1, 1, n)[467 * n // 1024 :] / 0.05
    kernel = (u**2 - 1) * np.exp(-(u**2) / 2)
    D = causal_convolution(kernel / kernel[0], n)
    return Problem(D, D @ x, x)
