"""An aerial photograph under a Gaussian blur, in Haar's wavelets."""

import numpy as np
from scipy import ndimage

from rfbench import Picture, Problem
from rfbench.toolkit import Array, measurement_error, on_arrays, sample_image, wavelet_basis


def build(
    size: int = 128,
    blur: float = 2.0,
    noise: float = 0.005,
    outliers: float = 0.0,
    outlier_size: float = 0.5,
    seed: int = 0,
) -> Problem:
    """PyWavelets' photograph "aero" (USC-SIPI). blur is in pixels; outliers is the share of faulty ones."""
    image, (synthesis, analysis) = sample_image("aero", size), wavelet_basis((size, size), "haar")

    def blurred(pixels: Array) -> Array:
        return np.asarray(ndimage.gaussian_filter(pixels.reshape(image.shape), blur, mode="wrap"))

    D = on_arrays((image.size, image.size), lambda x: blurred(synthesis(x)), lambda w: analysis(blurred(w)))
    error = measurement_error(clean := blurred(image).ravel(), noise, outliers, outlier_size, seed)
    y = clean + error
    return Problem(D, y, analysis(image), error, Picture(synthesis, measured=y.reshape(image.shape)))
