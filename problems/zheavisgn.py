"""A sine with two jumps, in Fourier's waves beside steps of unit length. x is complex."""

import numpy as np
from scipy import fft

from rfbench import Problem
from rfbench.toolkit import on_arrays, running_sum


def build(n: int = 1024) -> Problem:
    """Sparco 1."""
    t = np.arange(1, n + 1) / n
    sine, jumps = 4 * np.sin(4 * np.pi * t), -np.sign(t - 0.3) - np.sign(0.72 - t)
    lengths = np.sqrt(np.arange(n, 0, -1))
    H = running_sum(1 / lengths)
    D = on_arrays(
        (n, 2 * n),
        lambda x: fft.fft(x[:n], norm="ortho") + H @ x[n:],
        lambda w: np.append(fft.ifft(w, norm="ortho"), H.rmatvec(w)),
        complex,
    )
    return Problem(D, sine + jumps, np.append(fft.ifft(sine, norm="ortho"), lengths * np.diff(jumps, prepend=0)))
