"""A picture of scattered spikes of ±1, blurred and noisy."""

import numpy as np
from scipy import ndimage

from rfbench import Problem
from rfbench.toolkit import Array, MatlabStream, on_arrays

_REACH = 4  # of the blur, in pixels


def build(size: int = 128, density: float = 0.01, noise: float = 0.0005, seed: int = 0) -> Problem:
    """Sparco 702."""
    stream, n = MatlabStream(seed), size**2
    x = np.sign(stream.rand(n) - 0.5) * (stream.rand(n) <= density)
    squares = np.arange(-_REACH, _REACH + 1) ** 2
    kernel = 1 / (1 + squares[:, None] + squares)

    def blurred(pixels: Array) -> Array:
        """The kernel is symmetric, so this is its own adjoint, and the same by rows as by columns."""
        return np.asarray(ndimage.convolve(pixels.reshape(size, size), kernel / kernel.sum(), mode="wrap"))

    D, error = on_arrays((n, n), blurred, blurred), noise * stream.randn(n)
    return Problem(D, D @ x + error, x, error)
