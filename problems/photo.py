"""A photograph with missing pixels and impulse noise, recovered in cosines."""

import numpy as np
from scipy import fft

from rfbench import Picture, Problem
from rfbench.toolkit import Array, MatlabStream, local_cosines, sample_image, sampled


def build(
    size: int = 64,
    missing: float = 0.3,
    impulses: float = 0.05,
    seed: int = 0,
    dictionary: str = "dct",
    image: str = "portrait",
) -> Problem:
    """matplotlib's sample portrait of Grace Hopper (US Navy, public domain). image may be a file of yours.

    dictionary is dct, for one transform of the whole picture, or local, for weighted cosines in overlapping blocks.
    """
    if not (0 <= missing < 1 and 0 <= impulses <= 1):
        raise ValueError("missing and impulses are shares between 0 and 1")
    if dictionary not in ("dct", "local"):
        raise ValueError(f"dictionary must be dct or local, not {dictionary!r}")
    stream, truth = MatlabStream(seed), sample_image(image, size)
    seen = np.sort(stream.pick(round((1 - missing) * truth.size), truth.size))
    y = (clean := truth.ravel()[seen]).copy()
    hit = stream.pick(round(impulses * y.size), y.size)
    y[hit] = stream.rand(hit.size).round()
    measured = np.full(truth.shape, np.nan)
    measured.flat[seen] = y
    if dictionary == "local":  # many x give the truth, so none is the true one
        show, adjoint, weights = local_cosines(truth.shape)
        D = sampled(seen, truth.size, show, adjoint)
        return Problem(D, y, None, y - clean, Picture(show, measured, truth), weights=weights)

    def synthesis(x: Array) -> Array:
        return np.asarray(fft.idctn(x.reshape(size, size), norm="ortho"))

    def analysis(pixels: Array) -> Array:
        return np.asarray(fft.dctn(pixels.reshape(size, size), norm="ortho")).ravel()

    D = sampled(seen, truth.size, synthesis, analysis)
    return Problem(D, y, analysis(truth), y - clean, Picture(synthesis, measured))
