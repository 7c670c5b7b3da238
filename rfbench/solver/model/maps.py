"""One interface to D, and its forms for an array and a sparse matrix.

Vectors go in and come out in double precision. D keeps its own type, and is never copied to fit theirs.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rfbench.solver.model.arrays import Array

_BATCH = 2**16  # entries converted or fetched at a time: small enough to stay in the cache
_SUM_ROUNDING = 1e-13  # of a long sum in double precision
_GATHER = 20  # reading a column by itself can cost this many times its share of a product


class Spaces(NamedTuple):
    """What D itself maps from and to. Unless both sides are alike, it is linear over the reals only."""

    complex_x: bool
    complex_y: bool
    single: bool  # in precision
    real_linear: bool = False  # whether D(ix) differs from i·D(x)

    @classmethod
    def of(cls, dtype: np.dtype[Any], data: np.dtype[Any]) -> "Spaces":
        """For a matrix of type `dtype`, beside a y of type `data`."""
        return cls(dtype.kind == "c", dtype.kind == "c", np.promote_types(dtype, data).char in "fF")


def number_type(is_complex: bool, single: bool = False) -> np.dtype[Any]:
    return np.dtype(("dD", "fF")[single][is_complex])


class LinearMap(ABC):
    """Products with D and Dᴴ, counted, and single columns of D."""

    entries: int | None = None
    """How many numbers a product reads. None for an operator, whose columns cost a product each."""

    def __init__(self, D: Any, spaces: Spaces, data: np.dtype[Any]) -> None:
        """`data` is the type of y. A real D acts on the two parts of complex data in turn."""
        self.D, self.spaces = D, spaces
        self.shape: tuple[int, int] = (int(D.shape[0]), int(D.shape[1]))
        self.products = 0
        self.before_product: Callable[[], None] = lambda: None
        self.rounding = _SUM_ROUNDING  # of a product afresh, relative
        self._in_parts = data.kind == "c" and not (spaces.complex_x or spaces.complex_y)
        self.x_type = number_type(spaces.complex_x or self._in_parts)
        self.y_type = number_type(spaces.complex_y or data.kind == "c")
        self.dtype = number_type(self.x_type.kind == "c", spaces.single)  # of the x that the user gets
        self._x_operand = number_type(spaces.complex_x, spaces.single)
        self._y_operand = number_type(spaces.complex_y, spaces.single)

    def forward(self, x: Array) -> Array:
        """D·x."""
        return self._apply(self._forward, x, self._x_operand, self.y_type)

    def adjoint(self, w: Array) -> Array:
        """Dᴴ·w."""
        return self._apply(self._adjoint, w, self._y_operand, self.x_type)

    def forward_afresh(self, x: Array) -> Array:
        """D·x for the verdict: as precisely as D allows."""
        return self.forward(x)

    def adjoint_afresh(self, w: Array) -> Array:
        return self.adjoint(w)

    def _apply(
        self, product: Callable[[Array], Array], v: Array, operand: np.dtype[Any], result: np.dtype[Any]
    ) -> Array:
        self.before_product()
        self.products += 1
        if self._in_parts and v.dtype.kind == "c":
            return product(v.real.astype(operand)) + np.complex128(1j) * product(v.imag.astype(operand))
        return cast(product(cast(v, operand)), result)

    @abstractmethod
    def _forward(self, x: Array) -> Array: ...

    @abstractmethod
    def _adjoint(self, w: Array) -> Array: ...

    @abstractmethod
    def columns(self, indices: Array) -> Array:
        """The columns of D at `indices`, as the rows of a dense array."""


def cast(v: Array, dtype: np.dtype[Any]) -> Array:
    """v as `dtype`. Taking the real part is the adjoint of regarding a real vector as complex."""
    if v.dtype == dtype:
        return v
    return (v if dtype.kind == "c" else v.real).astype(dtype)


class MatrixMap(LinearMap):
    """D with its entries at hand."""

    def __init__(self, D: Any, entries: int, data: np.dtype[Any]) -> None:
        super().__init__(D, Spaces.of(D.dtype, data), data)
        self.entries = entries

    def use_double(self) -> None:
        """From now on, also if D and y are in single precision. Such products are slower, and prove more."""
        self._x_operand = self._y_operand = number_type(self.spaces.complex_x)

    def forward_afresh(self, x: Array) -> Array:
        self.use_double()
        support = x.nonzero()[0]
        if _GATHER * support.size > x.size:
            return self.forward(x)
        return np.asarray(x[support] @ self.columns(support))

    def adjoint_afresh(self, w: Array) -> Array:
        self.use_double()
        return self.adjoint(w)


class DenseMap(MatrixMap):
    """A NumPy array. One that BLAS cannot use as it is gets converted a few rows at a time."""

    def __init__(self, D: Array, data: np.dtype[Any]) -> None:
        super().__init__(D, D.size, data)
        self._strided = D.itemsize not in D.strides or min(D.strides) <= 0

    def _batches(self) -> list[slice]:
        m, n = self.shape
        height = max(1, _BATCH // n)
        return [slice(start, start + height) for start in range(0, m, height)]

    def _forward(self, x: Array) -> Array:
        if self.D.dtype == x.dtype and not self._strided:
            return np.asarray(self.D @ x)
        return np.concatenate([self.D[rows].astype(x.dtype) @ x for rows in self._batches()])

    def _adjoint(self, w: Array) -> Array:
        w = w.conj()
        if self.D.dtype == w.dtype and not self._strided:
            return np.asarray(w @ self.D).conj()
        return np.asarray(sum(w[rows] @ self.D[rows].astype(w.dtype) for rows in self._batches())).conj()

    def columns(self, indices: Array) -> Array:
        return np.asarray(self.D.T[indices], dtype=self.y_type)


class SparseMap(MatrixMap):
    """A SciPy matrix in CSR or CSC form."""

    def __init__(self, D: Any, data: np.dtype[Any]) -> None:
        super().__init__(D, D.nnz, data)
        self._transpose = D.T

    def _forward(self, x: Array) -> Array:
        return np.asarray(self.D @ x)

    def _adjoint(self, w: Array) -> Array:
        return np.asarray(self._transpose @ w.conj()).conj()

    def columns(self, indices: Array) -> Array:
        return np.asarray(self._transpose[indices].toarray(), dtype=self.y_type)
