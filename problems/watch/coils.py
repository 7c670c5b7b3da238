"""MRI with four coils: a quarter of the lines of k-space, of an image with a phase, in complex wavelet coefficients."""

import numpy as np
from scipy import fft

from rfbench import Problem
from rfbench.toolkit import Array, measurement_error, on_arrays, sample_image, wavelet_basis

_SIGNAL = 50  # its spread, beside a noise of deviation 1
_CENTRE, _CHANCE = 0.04, 0.2  # the frequencies that are all measured, and the share of the others


def build(size: int = 64) -> Problem:
    """matplotlib's sample MRI slice."""
    rng, (synthesis, analysis) = np.random.default_rng(0), wavelet_basis((size, size), "db2")
    place = np.linspace(-1, 1, size)[:, None] + 1j * np.linspace(-1, 1, size)
    corners = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])[:, None, None]
    coils = np.exp(-(np.abs(place - corners) ** 2) / 2 + 1j * (place * corners).real)
    lines = (np.abs(fft.fftfreq(size)) < _CENTRE) | (rng.random(size) < _CHANCE)

    def measured(image: Array) -> Array:
        return np.asarray(fft.fft2(coils * image, norm="ortho")[:, lines])

    def adjoint(w: Array) -> Array:
        spectra = np.zeros(coils.shape, complex)
        spectra[:, lines] = w.reshape(len(coils), -1, size)
        return analysis((coils.conj() * fft.ifft2(spectra, norm="ortho")).sum(axis=0))

    clean = measured(sample_image("mri", size) * np.exp(1j * place.real)).ravel()
    D = on_arrays((clean.size, size**2), lambda x: measured(synthesis(x)), adjoint, complex)
    error = measurement_error(clean, 1, 0, 0, 0)
    return Problem(D, _SIGNAL / clean.std() * clean + error, noise=error)
