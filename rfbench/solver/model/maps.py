"""One interface to D, be it an array, a sparse matrix or an operator.

Vectors go in and come out in double precision. D keeps its own type, and is never copied to fit theirs.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from rfbench.solver.model.arrays import Array, inner

_BATCH = 2**18  # entries converted or fetched at a time: small enough to stay in the cache
_NO_ADJOINT = "D has no adjoint: the operator must define rmatvec"


class LinearMap(ABC):
    """Products with D and Dᴴ, counted, and single columns of D."""

    entries: int | None = None
    """How many numbers a product reads. None for an operator, whose columns cost a product each."""

    def __init__(self, D: Any, own: np.dtype[Any], data: np.dtype[Any]) -> None:
        """`own` is the type of D and `data` that of y. Together they give `dtype`, the type of x."""
        self.D = D
        self.shape: tuple[int, int] = (int(D.shape[0]), int(D.shape[1]))
        self.products = 0
        both = np.promote_types(own, data)
        self._double = np.dtype(complex if both.kind == "c" else float)
        self.dtype: np.dtype[Any] = both if both.char in "fF" else self._double
        self._is_complex = own.kind == "c"
        self._operand = self.dtype if self._is_complex else np.dtype(self.dtype.char.lower())

    def forward(self, x: Array) -> Array:
        """D·x."""
        return self._apply(self._forward, x)

    def adjoint(self, w: Array) -> Array:
        """Dᴴ·w."""
        return self._apply(self._adjoint, w)

    def _apply(self, product: Callable[[Array], Array], v: Array) -> Array:
        self.products += 1
        operand = self._operand
        if v.dtype.kind == "c" and not self._is_complex:
            return product(v.real.astype(operand)) + np.complex128(1j) * product(v.imag.astype(operand))
        return product(v.astype(operand, copy=False)).astype(self._double, copy=False)

    @abstractmethod
    def _forward(self, x: Array) -> Array: ...

    @abstractmethod
    def _adjoint(self, w: Array) -> Array: ...

    @abstractmethod
    def columns(self, indices: Array) -> Array:
        """The columns of D at `indices`, as the rows of a dense array."""


class DenseMap(LinearMap):
    """A NumPy array. One that BLAS cannot use as it is gets converted a few rows at a time."""

    def __init__(self, D: Array, data: np.dtype[Any]) -> None:
        super().__init__(D, D.dtype, data)
        self.entries = D.size
        self._direct = D.dtype == self._operand and D.itemsize in D.strides and min(D.strides) > 0

    def _batches(self) -> list[slice]:
        m, n = self.shape
        height = max(1, _BATCH // n)
        return [slice(start, start + height) for start in range(0, m, height)]

    def _forward(self, x: Array) -> Array:
        if self._direct:
            return np.asarray(self.D @ x)
        return np.concatenate([self.D[rows].astype(x.dtype) @ x for rows in self._batches()])

    def _adjoint(self, w: Array) -> Array:
        w = w.conj()
        if self._direct:
            return np.asarray(w @ self.D).conj()
        return np.asarray(sum(w[rows] @ self.D[rows].astype(w.dtype) for rows in self._batches())).conj()

    def columns(self, indices: Array) -> Array:
        return np.asarray(self.D.T[indices], dtype=self._double)


class SparseMap(LinearMap):
    """A SciPy matrix in CSR or CSC form."""

    def __init__(self, D: Any, data: np.dtype[Any]) -> None:
        super().__init__(D, D.dtype, data)
        self.entries = D.nnz
        self._transpose = D.T

    def _forward(self, x: Array) -> Array:
        return np.asarray(self.D @ x)

    def _adjoint(self, w: Array) -> Array:
        return np.asarray(self._transpose @ w.conj()).conj()

    def columns(self, indices: Array) -> Array:
        return np.asarray(self._transpose[indices].toarray(), dtype=self._double)


class OperatorMap(LinearMap):
    """Anything with `shape`, `matvec` and `rmatvec`. It is foreign code, so every product is checked."""

    def __init__(self, D: Any, data: np.dtype[Any]) -> None:
        if not hasattr(D, "rmatvec"):
            raise TypeError(_NO_ADJOINT)
        declared = getattr(D, "dtype", None)
        own = np.asarray(D.matvec(np.zeros(D.shape[1]))).dtype if declared is None else np.dtype(declared)
        super().__init__(D, own, data)

    def _forward(self, x: Array) -> Array:
        # Copies go in and come out, as an operator may work in place or reuse a buffer.
        return self._checked("matvec", self.D.matvec(x.copy()), self.shape[0])

    def _adjoint(self, w: Array) -> Array:
        try:
            return self._checked("rmatvec", self.D.rmatvec(w.copy()), self.shape[1])
        except (NotImplementedError, RecursionError) as error:
            raise TypeError(_NO_ADJOINT) from error

    def _checked(self, name: str, returned: Any, size: int) -> Array:
        v = np.array(returned).ravel()
        if v.size != size:
            raise ValueError(f"D.{name} returned {v.size} entries, but D's shape calls for {size}")
        if v.dtype.kind == "c" and self.dtype.kind != "c":
            raise ValueError(f"D.{name} returned complex values: give the operator a complex dtype")
        if not math.isfinite(inner(v, v)) and not np.isfinite(v).all():
            raise ValueError(f"D.{name} returned NaN or inf")
        return v

    def columns(self, indices: Array) -> Array:
        # One at a time: SciPy's default matmat hands matvec an n×1 array, which many operators misread.
        m, n = self.shape
        rows = np.empty((indices.size, m), self._double)
        unit = np.zeros(n, self._operand)
        for row, j in zip(rows, indices, strict=True):
            unit[j] = 1
            row[:] = self._forward(unit)
            unit[j] = 0
        self.products += indices.size
        return rows
