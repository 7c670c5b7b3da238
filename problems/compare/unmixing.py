"""Pixels that mix the same few of many smooth and very similar spectra, in shares that are not negative."""

import numpy as np

from rfbench.suite.model.problem import Signals

_DIPS, _MATERIALS = 6, 6  # in a spectrum, and in the pixels
_BRIGHTNESS = 200  # beside a noise of deviation 1


def build(bands: int = 224, library: int = 500, pixels: int = 50) -> Signals:
    """rfbench."""
    rng = np.random.default_rng(0)
    centres, widths, depths = rng.uniform([0, 0.02, 0], [1, 0.2, 0.4], (library, _DIPS, 3)).T
    offsets = (np.linspace(0, 1, bands)[:, None, None] - centres) / widths
    D = rng.uniform(0.4, 1, library) * np.exp(-(depths * np.exp(-(offsets**2))).sum(axis=1))
    shares = rng.dirichlet(np.ones(_MATERIALS), pixels).T
    error = rng.standard_normal((bands, pixels))
    return Signals(D, _BRIGHTNESS * D[:, :_MATERIALS] @ shares + error, noise=error, nonneg=True, signals="joint")
