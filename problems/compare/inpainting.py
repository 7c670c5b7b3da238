"""Half of a photograph's pixels, in Daubechies' wavelets."""

import numpy as np

from rfbench import Problem
from rfbench.toolkit import measurement_error, sample_image, sampled, wavelet_basis


def build(size: int = 128, noise: float = 0.01) -> Problem:
    """matplotlib's sample portrait of Grace Hopper (US Navy, public domain)."""
    image, (synthesis, analysis) = sample_image("portrait", size), wavelet_basis((size, size), "db4")
    seen = np.random.default_rng(0).random(image.shape) < 0.5
    error = measurement_error(image[seen], noise, 0, 0, 0)
    return Problem(sampled(seen, image.size, synthesis, analysis), image[seen] + error, analysis(image), error)
