"""D as an operator: anything with `shape`, `matvec` and `rmatvec`. It is foreign code, so every product is checked."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputTypeError, InputValueError
from rfbench.solver.model.foreign import to_numpy
from rfbench.solver.model.maps import GivenMap

NO_ADJOINT = "D has no adjoint: the operator must define rmatvec"


def matvec(D: Any, x: Array) -> Array:
    # Copies go in and come out, as an operator may work in place or reuse a buffer.
    return _checked("matvec", D.matvec(x.copy()), D.shape[0])


def rmatvec(D: Any, w: Array) -> Array:
    try:
        return _checked("rmatvec", D.rmatvec(w.copy()), D.shape[1])
    except (NotImplementedError, RecursionError) as error:
        raise InputTypeError(NO_ADJOINT) from error


def _checked(name: str, returned: Any, size: int) -> Array:
    v = np.array(to_numpy(f"the result of D.{name}", returned)).ravel()
    if v.size != size:
        raise InputValueError(f"D.{name} returned {v.size} entries, but D's shape calls for {size}")
    if not np.isfinite(v).all():
        raise InputValueError(f"D.{name} returned NaN or inf")
    return v


class OperatorMap(GivenMap):
    """One vector at a time: SciPy's default matmat hands matvec an n×1 array, which many operators misread."""

    def _forward(self, x: Array) -> Array:
        return matvec(self.D, x) if x.ndim == 1 else self._each(matvec, x)

    def _adjoint(self, w: Array) -> Array:
        return rmatvec(self.D, w) if w.ndim == 1 else self._each(rmatvec, w)

    def _each(self, product: Callable[[Any, Array], Array], vectors: Array) -> Array:
        images = []
        for v in vectors:
            self.progress.enforce_time()
            images.append(product(self.D, v))
        return np.array(images)

    def columns(self, indices: Array) -> Array:
        return self._images(indices, 1)

    def _imaginary_columns(self, indices: Array, columns: Array) -> Array:
        return self._images(indices, 1j) if self.spaces.real_linear else 1j * columns

    def _images(self, indices: Array, value: complex) -> Array:
        m, n = self.shape
        rows = np.empty((indices.size, m), self.y_type)
        unit = np.zeros(n, self._x_operand)
        for row, j in zip(rows, indices, strict=True):
            unit[j] = value
            row[:] = self.forward(unit)
            unit[j] = 0
        return rows
