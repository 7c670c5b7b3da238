"""D as an array or a sparse matrix. It keeps its own type, and is never copied to fit that of a vector."""

from functools import cached_property
from typing import Any

import numpy as np

from rfbench.solver.model.arrays import Array
from rfbench.solver.model.maps import GivenMap, Spaces, number_type

_BATCH = 2**16  # entries converted or fetched at a time: small enough to stay in the cache
_CONVERSION = 4  # products: the cost of one for which D must be converted
_GATHER = 20  # reading a column by itself can cost this many times its share of a product


class MatrixMap(GivenMap):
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
        return self._apply(self._forward, x, self.shape[1], self._double, self.y_type)

    def adjoint_afresh(self, w: Array) -> Array:
        """The last product is not repeated, if it was in double precision and with this very w."""
        if self._last and self._y_operand == self._double and self._last[0] == w.tobytes():
            return self._last[1]
        return self._apply(self._adjoint, w, self.shape[0], self._double, self.x_type)

    def _alike(self, part: GivenMap) -> GivenMap:
        part.signals, part.progress, part.is_part = self.signals, self.progress, True
        if self.x_type.kind != "c":
            part.confine_to_real()
        return part


class DenseMap(MatrixMap):
    """A NumPy array. One that BLAS cannot use as it is gets converted a few rows at a time."""

    def __init__(self, D: Array, data: np.dtype[Any]) -> None:
        super().__init__(D, D.size, data)
        self._strided = D.itemsize not in D.strides or min(D.strides) <= 0

    def _measure_columns(self) -> Array:
        self.progress.count(self.multiplications)
        parts = (self.D.real, self.D.imag) if self.spaces.complex_x else (self.D,)
        squares = (np.einsum("ij,ij->j", part, part, dtype=float, casting="unsafe") for part in parts)
        return np.tile(np.sqrt(sum(squares)), self.signals)

    def column_squares(self, row_weights: Array) -> Array:
        self.progress.count(self.multiplications)
        squares = (row_weights[rows] @ np.abs(self.D[rows].astype(self._double)) ** 2 for rows in self._batches())
        return np.asarray(sum(squares))

    def forward_afresh(self, x: Array) -> Array:
        support = (x != 0).nonzero()[0]
        whole = x.size * (1 if self.D.dtype == self._double else _CONVERSION)
        if x.size > self.shape[1] or _GATHER * support.size > whole:
            return super().forward_afresh(x)
        self.progress.count(self.multiplications * support.size / x.size)
        return np.asarray(x[support].dot(self.columns(support)))

    def part(self, indices: Array) -> GivenMap:
        columns = self.D.T[indices].astype(number_type(self.spaces.complex_x))
        return self._alike(DenseMap(columns.T, number_type(self.y_type.kind == "c")))

    def some_rows(self, rows: slice | Array) -> Array:
        return np.asarray(self.D[rows], float)

    def _batches(self) -> list[slice]:
        m, n = self.shape
        height = max(1, _BATCH // n)
        return [slice(start, start + height) for start in range(0, m, height)]

    def _forward(self, x: Array) -> Array:
        if self.D.dtype == x.dtype and not self._strided:
            return np.asarray(x @ self.D.T)
        return np.concatenate([x @ self.D[rows].astype(x.dtype).T for rows in self._batches()], axis=-1)

    def _adjoint(self, w: Array) -> Array:
        if self.D.dtype == w.dtype and not self._strided:
            return (w.conj() @ self.D).conj()  # type: ignore[no-any-return]
        w = w.conj()
        return np.asarray(sum(w[..., rows] @ self.D[rows].astype(w.dtype) for rows in self._batches())).conj()

    def columns(self, indices: Array) -> Array:
        return np.asarray(self.D.T[indices], dtype=self.y_type)


class SparseMap(MatrixMap):
    """A SciPy matrix in CSR or CSC form."""

    sparse = True

    def __init__(self, D: Any, data: np.dtype[Any]) -> None:
        super().__init__(D, D.nnz, data)
        self._transpose = D.T

    @cached_property
    def _by_column(self) -> Any:
        """In canonical form. Many of SciPy's methods would bring the user's own arrays into that, in place."""
        from scipy.sparse import csc_array

        if not (A := csc_array(self.D, dtype=self._double)).has_canonical_format:
            (A := A.copy()).sum_duplicates()
        return A

    def _measure_columns(self) -> Array:
        self.progress.count(self.multiplications)
        return np.tile(np.sqrt(abs(self._by_column).power(2).sum(axis=0)), self.signals)

    def column_squares(self, row_weights: Array) -> Array:
        self.progress.count(self.multiplications)
        return np.asarray(row_weights @ abs(self._by_column).power(2))

    def part(self, indices: Array) -> GivenMap:
        part = SparseMap(self._by_column[:, indices], self.y_type)
        part._by_column = part.D
        return self._alike(part)

    def sparse_form(self) -> tuple[Any, Array]:
        return self._by_column, np.empty((0, self.shape[0]))

    def _forward(self, x: Array) -> Array:
        return np.asarray(self.D @ x.T).T

    def _adjoint(self, w: Array) -> Array:
        return np.asarray(self._transpose @ w.conj().T).conj().T

    def columns(self, indices: Array) -> Array:
        return np.asarray(self._by_column[:, indices].T.toarray(), dtype=self.y_type)
