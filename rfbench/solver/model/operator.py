"""D as an operator: anything with `shape`, `matvec` and `rmatvec`. It is foreign code, so every product is checked."""

import math
from typing import Any

import numpy as np

from rfbench.solver.model.arrays import Array, inner
from rfbench.solver.model.maps import LinearMap

NO_ADJOINT = "D has no adjoint: the operator must define rmatvec"


def matvec(D: Any, x: Array) -> Array:
    # Copies go in and come out, as an operator may work in place or reuse a buffer.
    return _checked("matvec", D.matvec(x.copy()), D.shape[0])


def rmatvec(D: Any, w: Array) -> Array:
    try:
        return _checked("rmatvec", D.rmatvec(w.copy()), D.shape[1])
    except (NotImplementedError, RecursionError) as error:
        raise TypeError(NO_ADJOINT) from error


def _checked(name: str, returned: Any, size: int) -> Array:
    v = np.array(returned).ravel()
    if v.size != size:
        raise ValueError(f"D.{name} returned {v.size} entries, but D's shape calls for {size}")
    if not math.isfinite(inner(v, v)) and not np.isfinite(v).all():
        raise ValueError(f"D.{name} returned NaN or inf")
    return v


class OperatorMap(LinearMap):
    def _forward(self, x: Array) -> Array:
        return matvec(self.D, x)

    def _adjoint(self, w: Array) -> Array:
        return rmatvec(self.D, w)

    def columns(self, indices: Array) -> Array:
        return self._images(indices, 1)

    def _imaginary_columns(self, indices: Array, columns: Array) -> Array:
        return self._images(indices, 1j) if self.spaces.real_linear else 1j * columns

    def _images(self, indices: Array, value: complex) -> Array:
        # One at a time: SciPy's default matmat hands matvec an n×1 array, which many operators misread.
        m, n = self.shape
        rows = np.empty((indices.size, m), self.y_type)
        unit = np.zeros(n, self._x_operand)
        for row, j in zip(rows, indices, strict=True):
            unit[j] = value
            row[:] = self.forward(unit)
            unit[j] = 0
        return rows
