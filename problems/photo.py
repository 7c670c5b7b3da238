"""A photograph with missing pixels and impulse noise, recovered in the 2-D DCT."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from rfbench import Picture, Problem
from rfbench.toolkit import Array, MatlabStream, sample_image, sampled


def build(size: int = 64, missing: float = 0.3, impulses: float = 0.05, seed: int = 0) -> Problem:
    """matplotlib's sample portrait of Grace Hopper (US Navy, public domain)."""
    if not (0 <= missing < 1 and 0 <= impulses <= 1):
        raise ValueError("missing and impulses are shares between 0 and 1")
    stream = MatlabStream(seed)
    pixels = sample_image("portrait", size).ravel()
    seen = np.sort(stream.pick(round((1 - missing) * pixels.size), pixels.size))
    y = pixels[seen]
    hit = stream.pick(round(impulses * y.size), y.size)
    y[hit] = stream.rand(hit.size).round()
    synthesis, analysis = _on_images(fft.idctn, size), _on_images(fft.dctn, size)
    measured = np.full(pixels.size, np.nan)
    measured[seen] = y
    picture = Picture(lambda x: synthesis(x).reshape(size, size), measured.reshape(size, size))
    return Problem(sampled(seen, pixels.size, synthesis, analysis), y, analysis(pixels), y - pixels[seen], picture)


def _on_images(transform: Callable[..., Array], size: int) -> Callable[[Array], Array]:
    return lambda v: transform(v.reshape(size, size, -1), axes=(0, 1), norm="ortho").reshape(v.shape)
