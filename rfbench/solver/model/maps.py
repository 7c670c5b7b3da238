"""One interface to D, and its forms for an array and a sparse matrix.

Vectors go in and come out in double precision. D keeps its own type, and is never copied to fit theirs.
"""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rfbench.solver.model.arrays import EPS, Array, as_real, random_vector, width

_BATCH = 2**16  # entries converted or fetched at a time: small enough to stay in the cache
_SUM_ROUNDING = 1e-13  # of a long sum in double precision
PROBES = 8  # for column lengths that are right to about a quarter
_CONVERSION = 4  # products: the cost of one for which D must be converted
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


def is_sparse(value: object) -> bool:
    """SciPy is slow to load, and nothing can be one of its matrices before it has been."""
    return "scipy.sparse" in sys.modules and bool(sys.modules["scipy.sparse"].issparse(value))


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
        self._lengths: Array | None = None
        self.before_product: Callable[[], None] = lambda: None
        self.eps = EPS  # of the arithmetic in a product afresh
        self.rounding = _SUM_ROUNDING  # of a product afresh, relative
        self._in_parts = data.kind == "c" and not (spaces.complex_x or spaces.complex_y)
        self.x_type = number_type(spaces.complex_x or self._in_parts)
        self.y_type = number_type(spaces.complex_y or data.kind == "c")
        self.dtype = number_type(self.x_type.kind == "c", spaces.single)  # of the x that the user gets
        self._x_operand = number_type(spaces.complex_x, spaces.single)
        self._y_operand = number_type(spaces.complex_y, spaces.single)

    def confine_to_real(self) -> None:
        """Let x be real inside the solver, whatever type the user gets."""
        self.x_type, self._in_parts = np.dtype(float), False

    def real_rows(self, indices: Array) -> Array:
        """`columns` in real numbers. Each entry of a complex x gets a second row, for its imaginary part."""
        columns = self.columns(indices)
        if self.x_type.kind == "c":
            columns = np.stack([columns, self._imaginary_columns(indices, columns)], 1).reshape(-1, self.shape[0])
        return as_real(columns)

    def _imaginary_columns(self, indices: Array, columns: Array) -> Array:
        return 1j * columns

    @property
    def column_lengths(self) -> Array:
        """Exact for a matrix."""
        if self._lengths is None:
            self._lengths = self._measure_columns()
        return self._lengths

    def _measure_columns(self) -> Array:
        return self.probed_lengths(PROBES)

    def probed_lengths(self, count: int) -> Array:
        """Estimates, as the mean of |Dᴴw|² over random w is their square (Bekas, Kokiopoulou and Saad, 2007)."""
        rng = np.random.default_rng(count)  # a fixed seed keeps the answer repeatable
        probes = (self.adjoint(random_vector(rng, self.shape[0], self.y_type)) for _ in range(count))
        return np.asarray(np.sqrt(sum(np.abs(g) ** 2 for g in probes) / (count * width(self.x_type))))

    def forward(self, x: Array) -> Array:
        """D·x."""
        return self._apply(self._forward, x, self._x_operand, self.y_type)

    def adjoint(self, w: Array) -> Array:
        """Dᴴ·w."""
        return self._apply(self._adjoint, w, self._y_operand, self.x_type)

    def use_double(self) -> bool:
        """Multiply in double precision from now on, which is slower and proves more. False if that changes nothing."""
        return False

    def forward_afresh(self, x: Array) -> Array:
        """D·x for the verdict: as precisely as D allows."""
        return self.forward(x)

    def adjoint_afresh(self, w: Array, deciding: Callable[[Array], Array]) -> Array:
        """Dᴴ·w for the verdict. From a rough product, `deciding` picks the entries that must be precise."""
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
        self.entries, self._double = entries, number_type(self.spaces.complex_x)
        self._last: tuple[bytes, Array] | None = None  # w and Dᴴw

    def adjoint(self, w: Array) -> Array:
        g = super().adjoint(w)
        g.setflags(write=False)  # so that no engine can change what the verdict will read
        self._last = w.tobytes(), g
        return g

    def use_double(self) -> bool:
        if was_single := self._x_operand != self._double:
            self._x_operand, self._y_operand, self._last = self._double, self._double, None
        return was_single

    def forward_afresh(self, x: Array) -> Array:
        return self._apply(self._forward, x, self._double, self.y_type)

    def adjoint_afresh(self, w: Array, deciding: Callable[[Array], Array]) -> Array:
        """The last product is not repeated, if it was with this very w."""
        g = self._last[1] if self._last and self._last[0] == w.tobytes() else self.adjoint(w)
        if self._y_operand == self._double:
            return g
        if not isinstance(self, DenseMap) or _GATHER * (indices := deciding(g)).size > _CONVERSION * g.size:
            return self._apply(self._adjoint, w, self._double, self.x_type)
        g = g.copy()
        g[indices] = cast(self.columns(indices).conj().dot(w), self.x_type)
        return g

    def _alike(self, part: LinearMap) -> LinearMap:
        if self.x_type.kind != "c":
            part.confine_to_real()
        return part


class DenseMap(MatrixMap):
    """A NumPy array. One that BLAS cannot use as it is gets converted a few rows at a time."""

    def __init__(self, D: Array, data: np.dtype[Any]) -> None:
        super().__init__(D, D.size, data)
        self._strided = D.itemsize not in D.strides or min(D.strides) <= 0

    def _measure_columns(self) -> Array:
        squares = (np.square(np.abs(self.D[rows].astype(self.y_type))).sum(axis=0) for rows in self._batches())
        return np.asarray(np.sqrt(sum(squares)))

    def forward_afresh(self, x: Array) -> Array:
        support = (x != 0).nonzero()[0]
        if _GATHER * support.size > x.size * (1 if self.D.dtype == self._double else _CONVERSION):
            return super().forward_afresh(x)
        return np.asarray(x[support].dot(self.columns(support)))

    def part(self, indices: Array, single: bool) -> LinearMap:
        """A copy of some columns."""
        columns = self.D.T[indices].astype(number_type(self.spaces.complex_x, single))
        return self._alike(DenseMap(columns.T, number_type(self.y_type.kind == "c", single)))

    def _batches(self) -> list[slice]:
        m, n = self.shape
        height = max(1, _BATCH // n)
        return [slice(start, start + height) for start in range(0, m, height)]

    def _forward(self, x: Array) -> Array:
        if self.D.dtype == x.dtype and not self._strided:
            return np.asarray(self.D @ x)
        return np.concatenate([self.D[rows].astype(x.dtype) @ x for rows in self._batches()])

    def _adjoint(self, w: Array) -> Array:
        if self.D.dtype == w.dtype and not self._strided:
            return (w.conj() @ self.D).conj()  # type: ignore[no-any-return]
        w = w.conj()
        return np.asarray(sum(w[rows] @ self.D[rows].astype(w.dtype) for rows in self._batches())).conj()

    def columns(self, indices: Array) -> Array:
        return np.asarray(self.D.T[indices], dtype=self.y_type)


class SparseMap(MatrixMap):
    """A SciPy matrix in CSR or CSC form."""

    def __init__(self, D: Any, data: np.dtype[Any]) -> None:
        super().__init__(D, D.nnz, data)
        self._transpose = D.T

    def _measure_columns(self) -> Array:
        return np.sqrt(np.ravel(abs(self.D).astype(float).power(2).sum(axis=0)))

    def part(self, indices: Array) -> LinearMap:
        """A copy of some columns."""
        return self._alike(SparseMap(self.D[:, indices].tocsc(), self.y_type))

    def _forward(self, x: Array) -> Array:
        return np.asarray(self.D @ x)

    def _adjoint(self, w: Array) -> Array:
        return np.asarray(self._transpose @ w.conj()).conj()

    def columns(self, indices: Array) -> Array:
        return np.asarray(self._transpose[indices].toarray(), dtype=self.y_type)
