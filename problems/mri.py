"""A slice of a head from a quarter of its Fourier coefficients, in Daubechies' wavelets."""

import numpy as np
from scipy import fft

from rfbench import Picture, Problem
from rfbench.toolkit import Array, measurement_error, on_arrays, sample_image, wavelet_basis

_DENSITY = 2.2  # the power by which the chance of a sample falls with its frequency


def build(
    size: int = 128,
    noise: float = 0.01,
    outliers: float = 0.0,
    outlier_size: float = 10.0,
    seed: int = 0,
    image: str = "mri",
) -> Problem:
    """matplotlib's sample MRI slice. image may be a file of yours.

    The samples are simulated, and outliers is the share of them with a spike.
    """
    truth, (synthesis, analysis) = sample_image(image, size), wavelet_basis((size, size), "db4")
    radius = np.hypot(*np.meshgrid(fft.fftfreq(size), fft.fftfreq(size)))
    seen = np.random.default_rng(seed).random(truth.shape) < (1 - radius / radius.max()) ** _DENSITY

    def zero_filled(samples: Array) -> Array:
        spectrum = np.zeros(seen.shape, complex)
        spectrum[seen] = samples
        return np.asarray(fft.ifft2(spectrum, norm="ortho"))

    def forward(x: Array) -> Array:
        return np.asarray(fft.fft2(synthesis(x), norm="ortho")[seen])

    x = analysis(truth)
    D = on_arrays((seen.sum(), x.size), forward, lambda w: analysis(zero_filled(w)), complex)
    error = measurement_error(clean := forward(x), noise, outliers, outlier_size, seed)
    return Problem(D, clean + error, x, error, Picture(synthesis, measured=zero_filled(clean + error)))
