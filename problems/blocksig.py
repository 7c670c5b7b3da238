"""The Blocks signal in Haar's wavelets, which are an orthonormal basis."""

import numpy as np
import pywt

from rfbench import Problem
from rfbench.toolkit import blocks, on_arrays

_BASIS, _LEVELS = ("haar", "periodization"), 5


def build(n: int = 1024) -> Problem:
    """Sparco 2."""
    if n < 1 or n % 2**_LEVELS:
        raise ValueError(f"n must be a multiple of {2**_LEVELS}, not {n}")
    y, starts = blocks(n), n >> np.arange(_LEVELS, 0, -1)
    D = on_arrays(
        (n, n),
        lambda x: pywt.waverec(np.split(x, starts), *_BASIS),
        lambda w: np.concatenate(pywt.wavedec(w, *_BASIS, _LEVELS)),
    )
    return Problem(D, y, D.rmatvec(y))
