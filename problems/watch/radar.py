"""Echoes of a linear chirp, on a grid of ranges that is finer than its bandwidth resolves."""

import numpy as np
from scipy import fft

from rfbench import Problem
from rfbench.toolkit import measurement_error, on_arrays, spikes

_SIGNAL = 20  # its spread, beside a noise of deviation 1
_PULSE, _OVERSAMPLING, _RANGES_PER_TARGET = 256, 4, 110


def build(n: int = 4096) -> Problem:
    """rfbench."""
    rng, t, k = np.random.default_rng(0), np.arange(_PULSE) - _PULSE / 2, n // _RANGES_PER_TARGET
    chirp = fft.fft(np.hanning(_PULSE) * np.exp(1j * np.pi * t**2 / (_PULSE * _OVERSAMPLING)), n)
    D = on_arrays(
        (n, n), lambda x: fft.ifft(chirp * fft.fft(x)), lambda w: fft.ifft(chirp.conj() * fft.fft(w)), complex
    )
    clean = D @ spikes(n, rng.choice(n, k, replace=False), rng.standard_normal(2 * k).view(complex))
    error = measurement_error(clean, 1, 0, 0, 0)
    return Problem(D, _SIGNAL / clean.std() * clean + error, noise=error)
