"""A sum of damped complex exponentials, as in NMR, on a grid of frequencies and dampings that holds none of them."""

import numpy as np
from scipy import fft

from rfbench import Problem
from rfbench.toolkit import Array, measurement_error, on_arrays

_SIGNAL = 30  # its spread, beside a noise of deviation 1
_DAMPINGS, _SAMPLES_PER_LINE = np.geomspace(1, 30, 8), 50


def build(m: int = 1024) -> Problem:
    """rfbench."""
    rng, t, k = np.random.default_rng(0), np.arange(m) / m, m // _SAMPLES_PER_LINE
    decays = np.exp(-np.outer(_DAMPINGS, t))
    decays /= np.linalg.norm(decays, axis=1, keepdims=True)

    def forward(x: Array) -> Array:
        return np.asarray((decays * fft.fft(x.reshape(len(decays), -1))[:, :m]).sum(axis=0))

    D = on_arrays((m, 2 * decays.size), forward, lambda w: fft.ifft(decays * w, 2 * m, norm="forward"), complex)
    rates = 2j * np.pi * m * rng.random(k) - rng.uniform(2, 20, k)
    clean = np.exp(np.outer(t, rates)) @ rng.standard_normal(2 * k).view(complex)
    error = measurement_error(clean, 1, 0, 0, 0)
    return Problem(D, _SIGNAL / clean.std() * clean + error, noise=error)
