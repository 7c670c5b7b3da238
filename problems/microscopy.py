"""Point sources on a grid that is finer than the camera's, seen through a Gaussian blur."""

import numpy as np
from scipy import ndimage

from rfbench import Picture, Problem
from rfbench.toolkit import Array, measurement_error, on_arrays, spikes

_BLUR, _PIXELS_PER_SOURCE = 1.3, 29  # the blur is a standard deviation in pixels


def build(
    pixels: int = 16,
    zoom: int = 4,
    noise: float = 0.1,
    outliers: float = 0.0,
    outlier_size: float = 5.0,
    nonneg: bool = False,
    seed: int = 0,
) -> Problem:
    """rfbench. pixels and zoom are along each side; noise and outlier_size are relative to the spread of Dx."""
    if pixels < 2 or zoom < 1:
        raise ValueError(f"pixels must be at least 2 and zoom at least 1, not {pixels} and {zoom}")
    rng, side, k = np.random.default_rng(seed), zoom * pixels, max(pixels**2 // _PIXELS_PER_SOURCE, 1)
    x = spikes(side**2, rng.choice(side**2, k, replace=False), np.abs(rng.standard_normal(k)))
    B = np.exp(-0.5 * ((np.arange(pixels)[:, None] - np.arange(side) / zoom) / _BLUR) ** 2)

    def seen(sources: Array) -> Array:
        return np.asarray(B @ sources.reshape(side, side) @ B.T)

    def spots(sources: Array) -> Array:
        """Single points would be too small to see."""
        return np.asarray(ndimage.gaussian_filter(sources.reshape(side, side), 1))

    D = on_arrays((pixels**2, side**2), seen, lambda w: B.T @ w.reshape(pixels, pixels) @ B)
    error = (clean := seen(x).ravel()).std() * measurement_error(clean, noise, outliers, outlier_size, seed)
    y = clean + error
    return Problem(D, y, x, error, Picture(spots, y.reshape(pixels, pixels)), nonneg=nonneg)
