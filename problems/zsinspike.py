"""Two complex sinusoids and complex spikes, in the dictionary [Fᴴ, I]."""

from functools import partial

import numpy as np

from rfbench import Problem
from rfbench.toolkit import MatlabStream, spikes, with_spikes


def build(n: int = 1024, k: int = 120, seed: int = 0) -> Problem:
    """Sparco 4."""
    stream = MatlabStream(seed)
    fft, ifft = partial(np.fft.fft, axis=0, norm="ortho"), partial(np.fft.ifft, axis=0, norm="ortho")
    t = np.arange(n) / n
    waves = fft(4 * np.sin(4 * np.pi * t) + 3j * np.cos(12 * np.pi * t))
    x = np.concatenate([waves, spikes(n, stream.pick(k, n), stream.randn(k) + 1j * stream.randn(k))])
    D = with_spikes(n, ifft, fft, complex)
    return Problem(D, D @ x, x)
