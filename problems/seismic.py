"""Sparse reflectors under a Ricker wavelet. They lie at the sharpest edges of a photograph."""

import numpy as np
from scipy import signal

from rfbench import Picture, Problem
from rfbench.toolkit import Array, measurement_error, on_arrays, sample_image

_REFLECTORS = 0.05  # the share of the samples that reflect
_SQUARES = (0.25 * np.arange(-25, 26)) ** 2
_RICKER = (1 - 2 * _SQUARES) * np.exp(-_SQUARES)


def build(
    traces: int = 128,
    samples: int = 128,
    noise: float = 0.01,
    outliers: float = 0.0,
    outlier_size: float = 1.0,
    seed: int = 0,
    image: str = "ascent",
) -> Problem:
    """PyWavelets' photograph "ascent". image may be a file of yours.

    The traces are simulated, and outliers is the share of samples with a burst.
    """
    if not 1 <= traces <= samples:
        raise ValueError(f"traces must be from 1 up to samples, which is {samples}, not {traces}")
    jumps = np.diff(sample_image(image, samples)[np.arange(traces) * samples // traces], prepend=0, axis=1)
    x = np.where(np.abs(jumps) > np.quantile(np.abs(jumps), 1 - _REFLECTORS), jumps, 0).ravel()

    def convolved(v: Array) -> Array:
        return np.asarray(signal.fftconvolve(v.reshape(jumps.shape), [_RICKER], "same", axes=1))

    def section(v: Array) -> Array:
        """With time downwards."""
        return v.reshape(jumps.shape).T

    error = measurement_error(clean := convolved(x).ravel(), noise, outliers, outlier_size, seed)
    D, y = on_arrays((x.size, x.size), convolved, convolved), clean + error
    return Problem(D, y, x, error, Picture(section, measured=section(y)))
