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
    image: str = "aero",
) -> Problem:
    """PyWavelets' photograph "aero" (USC-SIPI). image may be a file of yours.

    blur is in pixels, and outliers is the share of faulty ones.
    """
    truth, (synthesis, analysis) = sample_image(image, size), wavelet_basis((size, size), "haar")

    def blurred(pixels: Array) -> Array:
        return np.asarray(ndimage.gaussian_filter(pixels.reshape(truth.shape), blur, mode="wrap"))

    x = analysis(truth)
    D = on_arrays((truth.size, x.size), lambda v: blurred(synthesis(v)), lambda w: analysis(blurred(w)))
    error = measurement_error(clean := blurred(truth).ravel(), noise, outliers, outlier_size, seed)
    y = clean + error
    return Problem(D, y, x, error, Picture(synthesis, measured=y.reshape(truth.shape)))
