"""A Fourier series at uneven points, by an FFT on a finer grid and interpolation from it.

The kernel is the exponential of a semicircle (Barnett, Magland and af Klinteberg, 2019).
"""

import numpy as np
from scipy import fft, sparse

from rfbench.solver.model.arrays import Array

_WIDTH = 12  # grid points to interpolate from, for about eleven digits
_SHAPE = 2.3 * _WIDTH  # of the kernel, on a grid that is twice as fine as the frequencies need


class FourierSum:
    """Re Σₖ cₖ·exp(2πi·k·φ) for k = 1 … `count`, at each φ of `phases`. The adjoint is exact."""

    def __init__(self, phases: Array, count: int) -> None:
        self._size, self._count = fft.next_fast_len(4 * count + 2 * _WIDTH, real=True), count
        places = phases % 1 * self._size
        near = np.ceil(places - _WIDTH / 2).astype(int)[:, None] + np.arange(_WIDTH)
        entries = (
            _kernel(near - places[:, None]).ravel(),
            near.ravel() % self._size,
            _WIDTH * np.arange(phases.size + 1),
        )
        self._interpolation = sparse.csr_array(entries, shape=(phases.size, self._size))
        offsets = fft.fftfreq(self._size, 1 / self._size)
        self._transform = fft.rfft(_kernel(offsets)).real[1 : count + 1]

    def at_phases(self, c: Array) -> Array:
        grid = fft.irfft(np.append(0, c / self._transform), self._size) * (self._size / 2)
        return np.asarray(self._interpolation @ grid)

    def adjoint(self, w: Array) -> Array:
        return np.asarray(fft.rfft(w @ self._interpolation)[1 : self._count + 1] / self._transform)


def _kernel(offsets: Array) -> Array:
    inside = np.maximum(1 - (2 * offsets / _WIDTH) ** 2, 0)
    return np.asarray(np.exp(_SHAPE * (np.sqrt(inside) - 1)) * (inside > 0))
