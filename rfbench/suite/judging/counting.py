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


def scaled(D: Any, factors: Array) -> Any:
    """With each column multiplied by its factor, in the form that D has."""
    if hasattr(D, "matvec"):
        A = aslinearoperator(D)
        return LinearOperator(A.shape, lambda x: A @ (factors * x), lambda w: factors * A.rmatvec(w), dtype=A.dtype)
    return D @ sparse.diags_array(factors) if sparse.issparse(D) else np.asarray(D) * factors


def _is_vector(v: Any, size: int) -> bool:
    return type(v) is np.ndarray and v.shape == (size,)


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
        return self._D @ x

    def _rmatvec(self, w: Array) -> Any:
        self._tally.products += w.size // len(w)
        return (self._transposed @ w.conj()).conj()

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
