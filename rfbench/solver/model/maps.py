"""One interface to D. Vectors go in and come out in double precision."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rfbench.solver.model.arrays import Array, as_real, random_vector, width
from rfbench.solver.model.progress import SCATTERED, Progress
from rfbench.solver.tolerances import EPS, SUM_ROUNDING

PROBES = 16  # for lengths of columns or rows that are right to about a fifth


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
    """Products with D and Dᴴ, and single columns of D.

    A product takes one vector, or several end to end. An x and a y hold one for each of the `signals`.
    """

    shape: tuple[int, int]
    spaces: Spaces
    x_type: np.dtype[Any]
    y_type: np.dtype[Any]
    dtype: np.dtype[Any]  # of the x that the user gets
    signals = 1
    products = 0  # with one vector, so far
    entries: int | None = None  # how many a product reads. None for an operator, whose columns cost a product each
    sparse = False
    eps = EPS  # of the arithmetic in a product afresh
    rounding = SUM_ROUNDING  # of a product afresh, relative
    _lengths: Array | None = None

    @abstractmethod
    def forward(self, x: Array) -> Array:
        """D·x."""

    @abstractmethod
    def adjoint(self, w: Array) -> Array:
        """Dᴴ·w."""

    @abstractmethod
    def columns(self, indices: Array) -> Array:
        """The columns of D at `indices`, as the rows of a dense array."""

    def real_rows(self, indices: Array) -> Array:
        """`columns` in real numbers. Each entry of a complex x gets a second row, for its imaginary part."""
        columns = self.columns(indices)
        if self.x_type.kind == "c":
            columns = np.stack([columns, self._imaginary_columns(indices, columns)], 1).reshape(-1, self.shape[0])
        return as_real(columns)

    def _imaginary_columns(self, indices: Array, columns: Array) -> Array:
        return 1j * columns

    def part(self, indices: Array) -> "LinearMap":
        """A copy of some columns of a matrix."""
        raise NotImplementedError

    def some_rows(self, rows: slice | Array) -> Array:
        """Of a real array, in double precision. They may be a view of it."""
        raise NotImplementedError

    def column_squares(self, row_weights: Array) -> Array:
        """Of a matrix: Σᵢ wᵢ·|Dᵢⱼ|² for each column j."""
        raise NotImplementedError

    @cached_property
    def constant(self) -> Array:
        """The column of an intercept."""
        return np.ones(self.shape[0])

    def constant_image(self, intercepts: Array) -> Array:
        """From one for each signal."""
        return np.outer(intercepts, self.constant).ravel()

    def zeros(self) -> Array:
        """x = 0."""
        return np.zeros(self.signals * self.shape[1], self.x_type)

    def for_signals(self, columns: Array) -> Array:
        """The entries of x that belong to `columns`."""
        if self.signals == 1:
            return columns
        return (self.shape[1] * np.arange(self.signals)[:, None] + columns).ravel()

    @property
    def column_lengths(self) -> Array:
        """For each entry of x. Exact for a matrix."""
        if self._lengths is None:
            self._lengths = self._measure_columns()
        return self._lengths

    @property
    def rounding_lengths(self) -> Array:
        """The lengths to which the rounding of a product with each column is proportional."""
        return self.column_lengths

    @property
    def is_operator(self) -> bool:
        return self.entries is None

    @property
    def is_array(self) -> bool:
        return not (self.is_operator or self.sparse)

    @property
    def given_eps(self) -> float:
        """Of the user's data and x. A matrix in single precision has a smaller `eps`, as it can be converted."""
        return float(np.finfo(self.dtype).eps)

    @property
    def knows_lengths(self) -> bool:
        return self._lengths is not None

    def _measure_columns(self) -> Array:
        """Estimates, as the mean of |Dᴴw|² over random w is their square (Bekas, Kokiopoulou and Saad, 2007)."""
        squares = sum(np.abs(g) ** 2 for g in self.probes())
        return np.tile(np.sqrt(squares / (PROBES * width(self.x_type))), self.signals)

    def probes(self) -> Iterator[Array]:
        """Dᴴw for a few random w."""
        rng = np.random.default_rng(0)  # a fixed seed keeps the answer repeatable
        return (self.adjoint(random_vector(rng, self.shape[0], self.y_type)) for _ in range(PROBES))

    def sparse_form(self) -> tuple[Any, Array]:
        """Of a real part of a sparse matrix: its columns in CSC form, and the rows of a basis that is projected off."""
        raise NotImplementedError

    def use_double(self) -> bool:
        """Multiply in double precision from now on, which is slower and proves more. False if that changes nothing."""
        return False

    def forward_afresh(self, x: Array) -> Array:
        """D·x for the verdict: as precisely as D allows."""
        return self.forward(x)

    def adjoint_afresh(self, w: Array) -> Array:
        """Dᴴ·w, likewise."""
        return self.adjoint(w)


class GivenMap(LinearMap):
    """The user's D. Its products are counted, and their vectors converted to and from the types that it takes."""

    def __init__(self, D: Any, spaces: Spaces, data: np.dtype[Any]) -> None:
        """`data` is the type of y. A real D acts on the two parts of complex data in turn."""
        self.D, self.spaces = D, spaces
        self.shape = (int(D.shape[0]), int(D.shape[1]))
        self.progress, self.is_part = Progress(), False
        self._in_parts = data.kind == "c" and not (spaces.complex_x or spaces.complex_y)
        self.x_type = number_type(spaces.complex_x or self._in_parts)
        self.y_type = number_type(spaces.complex_y or data.kind == "c")
        self.dtype = number_type(self.x_type.kind == "c", spaces.single)
        self._x_operand = number_type(spaces.complex_x, spaces.single)
        self._y_operand = number_type(spaces.complex_y, spaces.single)

    def confine_to_real(self) -> None:
        """Let x be real inside the solver, whatever type the user gets."""
        self.x_type, self._in_parts = np.dtype(float), False

    @property
    def multiplications(self) -> int:
        """Of real numbers, in one product. An operator counts as the array that it stands for."""
        return (self.entries or self.shape[0] * self.shape[1]) * width(self.x_type) * width(self.y_type)

    def forward(self, x: Array) -> Array:
        return self._apply(self._forward, x, self.shape[1], self._x_operand, self.y_type)

    def adjoint(self, w: Array) -> Array:
        return self._apply(self._adjoint, w, self.shape[0], self._y_operand, self.x_type)

    def _apply(
        self, product: Callable[[Array], Array], v: Array, size: int, operand: np.dtype[Any], result: np.dtype[Any]
    ) -> Array:
        self.progress.enforce_time()
        self.products += v.size // size
        if self.is_part:
            self.progress.count(v.size // size * self.multiplications, SCATTERED if self.sparse else 1.0)
        if v.size > size:
            v = v.reshape(-1, size)
        if self._in_parts and v.dtype.kind == "c":
            image = product(v.real.astype(operand)) + np.complex128(1j) * product(v.imag.astype(operand))
        else:
            image = cast(product(cast(v, operand)), result)
        return image if v.ndim == 1 else image.ravel()

    @abstractmethod
    def _forward(self, x: Array) -> Array:
        """For a vector, or for each row of a matrix."""

    @abstractmethod
    def _adjoint(self, w: Array) -> Array: ...


def cast(v: Array, dtype: np.dtype[Any]) -> Array:
    """v as `dtype`. Taking the real part is the adjoint of regarding a real vector as complex."""
    if v.dtype == dtype:
        return v
    return (v if dtype.kind == "c" else v.real).astype(dtype)
