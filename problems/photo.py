"""A photograph with missing pixels and impulse noise, recovered in the 2-D DCT."""

from collections.abc import Callable

import numpy as np
from matplotlib import cbook, image
from scipy import fft

from rfbench import Problem
from rfbench.solver.model.arrays import Array
from rfbench.suite.matlab import MatlabStream
from rfbench.suite.operators import Transform, sampled

_SIDE = 512


def build(size: int = 64, missing: float = 0.3, impulses: float = 0.05, seed: int = 0) -> Problem:
    """matplotlib's sample portrait of Grace Hopper (US Navy, public domain)."""
    if not 1 <= size <= _SIDE:
        raise ValueError(f"size must be between 1 and {_SIDE}, not {size}")
    if not (0 <= missing < 1 and 0 <= impulses <= 1):
        raise ValueError("missing and impulses are shares between 0 and 1")
    stream = MatlabStream(seed)
    pixels = _portrait(size).ravel()
    seen = np.sort(stream.pick(round((1 - missing) * pixels.size), pixels.size))
    y = pixels[seen]
    hit = stream.pick(round(impulses * y.size), y.size)
    y[hit] = stream.rand(hit.size).round()
    synthesis, analysis = _on_images(fft.idctn, size), _on_images(fft.dctn, size)
    return Problem(sampled(seen, pixels.size, synthesis, analysis), y, analysis(pixels), y - pixels[seen])


def _portrait(size: int) -> Array:
    """The top square in grey from 0 to 1, averaged down to size×size."""
    path = str(cbook.get_sample_data("grace_hopper.jpg", asfileobj=False))
    grey = image.imread(path)[:_SIDE, :_SIDE].mean(axis=2) / 255
    starts = np.arange(size) * _SIDE // size
    widths = np.diff(starts, append=_SIDE)
    sums = np.add.reduceat(np.add.reduceat(grey, starts, axis=0), starts, axis=1)
    return np.asarray(sums / np.outer(widths, widths))


def _on_images(transform: Callable[..., Array], size: int) -> Transform:
    return lambda v: transform(v.reshape(size, size, -1), axes=(0, 1), norm="ortho").reshape(v.shape)
