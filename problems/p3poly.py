"""Five pieces of cubic polynomials in Daubechies' wavelets, measured by a Gaussian matrix."""

import numpy as np
import pywt

from rfbench import Problem
from rfbench.toolkit import Array, MatlabStream, on_arrays

_BASIS, _LEVELS = ("db4", "periodization"), 5
_PIECES = 5


def build(m: int = 600, n: int = 2048, seed: int = 0) -> Problem:
    """Sparco 6."""
    if n < 1 or n % 2**_LEVELS:
        raise ValueError(f"n must be a multiple of {2**_LEVELS}, not {n}")
    stream = MatlabStream(seed)
    lengths = np.diff([0, *np.round(n * np.sort(stream.rand(_PIECES - 1))), n]).astype(int)
    cubics = (np.polynomial.Polynomial(stream.randn(4).round(2)) for _ in lengths)
    signal = np.concatenate([cubic(np.linspace(-3, 3, length)) for cubic, length in zip(cubics, lengths, strict=True)])
    G, starts = stream.randn(m, n), n >> np.arange(_LEVELS, 0, -1)

    def analysis(v: Array) -> Array:
        return np.concatenate(pywt.wavedec(v, *_BASIS, _LEVELS))

    D = on_arrays((m, n), lambda x: G @ pywt.waverec(np.split(x, starts), *_BASIS), lambda w: analysis(G.T @ w))
    return Problem(D, G @ signal, analysis(signal))
