"""Beads in a microscope's stack of images, whose blur is longest along the axis. No brightness is negative."""

import numpy as np
from scipy import fft, ndimage

from rfbench import Problem
from rfbench.toolkit import Array, measurement_error, on_arrays, spikes

_SIGNAL = 8  # its spread, beside a noise of deviation 1
_BLUR, _VOXELS_PER_BEAD = (2.5, 1.2, 1.2), 500


def build(side: int = 32) -> Problem:
    """rfbench."""
    rng, shape, n = np.random.default_rng(0), (side,) * 3, side**3
    transfer = fft.rfftn(ndimage.gaussian_filter(np.eye(1, n).reshape(shape), _BLUR, mode="wrap")).real

    def blurred(x: Array) -> Array:
        return np.ravel(fft.irfftn(transfer * fft.rfftn(x.reshape(shape)), shape))

    k = n // _VOXELS_PER_BEAD
    clean = blurred(spikes(n, rng.choice(n, k, replace=False), np.abs(rng.standard_normal(k))))
    error = measurement_error(clean, 1, 0, 0, 0)
    return Problem(on_arrays((n, n), blurred, blurred), _SIGNAL / clean.std() * clean + error, noise=error, nonneg=True)
