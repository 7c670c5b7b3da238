"""Sparse reflectors under a Ricker wavelet. They lie at the sharpest edges of a photograph, and so form layers."""

import numpy as np
from scipy import signal

from rfbench import Picture, Problem
from rfbench.toolkit import Array, measurement_error, on_arrays, sample_image

_SAMPLES, _REFLECTORS = 512, 0.05  # of a trace, and the share of them that reflect
_SQUARES = (0.25 * np.arange(-25, 26)) ** 2
_RICKER = (1 - 2 * _SQUARES) * np.exp(-_SQUARES)


def build(
    traces: int = 16, noise: float = 0.01, outliers: float = 0.0, outlier_size: float = 1.0, seed: int = 0
) -> Problem:
    """PyWavelets' photograph "ascent". The traces are simulated; outliers is the share of samples with a burst."""
    if not 1 <= traces <= _SAMPLES:
        raise ValueError(f"traces must be between 1 and {_SAMPLES}, not {traces}")
    jumps = np.diff(sample_image("ascent", _SAMPLES)[np.arange(traces) * _SAMPLES // traces], prepend=0, axis=1)
    x = np.where(np.abs(jumps) > np.quantile(np.abs(jumps), 1 - _REFLECTORS), jumps, 0).ravel()

    def convolved(v: Array) -> Array:
        return np.asarray(signal.fftconvolve(v.reshape(jumps.shape), [_RICKER], "same", axes=1))

    def section(v: Array) -> Array:
        """With time downwards."""
        return v.reshape(jumps.shape).T

    error = measurement_error(clean := convolved(x).ravel(), noise, outliers, outlier_size, seed)
    D, y = on_arrays((x.size, x.size), convolved, convolved), clean + error
    return Problem(D, y, x, error, Picture(section, measured=section(y)))
