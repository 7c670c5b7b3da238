"""D as a whole solver gets it: an operator that counts its products, and gives its entries to whoever asks."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from rfbench.solver.model.arrays import Array


class Tally:
    products = 0
    read = False  # whether the entries of a matrix were taken, after which products cannot be counted


def counted(D: Any, tally: Tally) -> "Counted":
    if hasattr(D, "matvec"):
        return Counted(aslinearoperator(D), tally)
    return _CountedMatrix(D if sparse.issparse(D) else np.asarray(D), tally)


def _is_vector(v: Any, size: int) -> bool:
    return type(v) is np.ndarray and v.shape == (size,)


def _product(A: Any, v: Array) -> Any:
    """NumPy would make a complex copy of a real array for each product with a complex vector."""
    return A @ v.real + 1j * (A @ v.imag) if v.dtype.kind == "c" and A.dtype.kind != "c" else A @ v


class Counted(LinearOperator):  # type: ignore[misc]
    """An operator never turns into an array unasked, as that takes a product for each column."""

    def __init__(self, D: Any, tally: Tally) -> None:
        super().__init__(D.dtype, D.shape)
        self._D, self._tally = D, tally

    def matvec(self, x: Any) -> Any:
        """A plain vector is spared SciPy's checks, so that counting adds nothing to a solver's time."""
        return self._matvec(x) if _is_vector(x, self.shape[1]) else super().matvec(x)

    def rmatvec(self, w: Any) -> Any:
        return self._rmatvec(w) if _is_vector(w, self.shape[0]) else super().rmatvec(w)

    def _matvec(self, x: Array) -> Any:
        self._tally.products += 1
        return self._D.matvec(x.ravel())

    def _rmatvec(self, w: Array) -> Any:
        self._tally.products += 1
        return self._D.rmatvec(w.ravel())

    @property
    def matrix(self) -> Any:
        """A copy of the problem's array or sparse matrix, if it has one."""
        return None

    def toarray(self) -> Array:
        return np.column_stack([self.matvec(np.eye(1, self.shape[1], j)[0]) for j in range(self.shape[1])])

    def conj(self) -> Any:
        return self.H.T


class _CountedMatrix(Counted):
    """Much of what an array can do, it does on the entries."""

    def __init__(self, D: Any, tally: Tally) -> None:
        super().__init__(D, tally)
        self._transposed = D.T

    def _matvec(self, x: Array) -> Any:
        self._tally.products += x.size // len(x)
        return _product(self._D, x)

    def _rmatvec(self, w: Array) -> Any:
        self._tally.products += w.size // len(w)
        return _product(self._transposed, w.conj()).conj()

    _matmat, _rmatmat = _matvec, _rmatvec

    def _transpose(self) -> Counted:
        return _CountedMatrix(self._transposed, self._tally)

    def _adjoint(self) -> Counted:
        return _CountedMatrix(self._D.conj().T if self.dtype.kind == "c" else self._D.T, self._tally)

    def dot(self, other: Any) -> Any:
        """Times itself, as for a Gram matrix, it gives an array; and times a CVXPY variable, an expression."""
        if isinstance(other, _CountedMatrix):
            return super().dot(other.toarray())
        is_plain = isinstance(other, np.ndarray | list | LinearOperator) or np.isscalar(other)
        return super().dot(other) if is_plain else self.toarray() @ other

    @property
    def matrix(self) -> Any:
        self._tally.read = True
        return self._D.copy()

    def toarray(self) -> Array:
        return np.asarray(self.matrix.toarray() if sparse.issparse(self._D) else self.matrix)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.asarray(self.toarray(), dtype)

    def __getitem__(self, key: Any) -> Any:
        self._tally.read = True
        return self._D[key].copy()


class Widened(Counted):
    """[D, E] for a sparse E of about one entry in a row, which adds nothing to the count."""

    def __init__(self, D: Counted, E: Any) -> None:
        super().__init__(D, D._tally)
        self._E, self._transposed, self._n = E, E.T.tocsr(), D.shape[1]
        self.shape = (D.shape[0], D.shape[1] + E.shape[1])

    def _matvec(self, x: Array) -> Any:
        return self._D.matvec(x.ravel()[: self._n]) + self._E @ x.ravel()[self._n :]

    def _rmatvec(self, w: Array) -> Any:
        return np.concatenate([self._D.rmatvec(w.ravel()), self._transposed @ w.ravel()])

    @property
    def matrix(self) -> Any:
        """Only if it is sparse, as E may be far larger than a tall array."""
        return sparse.hstack([matrix, self._E]) if sparse.issparse(matrix := self._D.matrix) else None

    def toarray(self) -> Array:
        return np.hstack([self._D.toarray(), self._E.toarray()])
