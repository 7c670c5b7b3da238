"""D as a whole solver gets it: an operator that counts its products, and gives its entries to whoever asks."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from rfbench.solver.model.arrays import Array


class Tally:
    products = 0
    read = False  # whether the entries of a matrix were taken, after which products cannot be counted


class Counted(LinearOperator):  # type: ignore[misc]
    """Whatever else an array can do, it does on the entries."""

    def __init__(self, D: Any, tally: Tally) -> None:
        self._is_operator, self._tally = hasattr(D, "matvec"), tally
        self._D: Any = aslinearoperator(D) if self._is_operator else D if sparse.issparse(D) else np.asarray(D)
        super().__init__(self._D.dtype, self._D.shape)

    def _matvec(self, x: Array) -> Any:
        self._tally.products += 1
        return self._D.matvec(np.ravel(x)) if self._is_operator else self._D @ x

    def _rmatvec(self, w: Array) -> Any:
        self._tally.products += 1
        return self._D.rmatvec(np.ravel(w)) if self._is_operator else (self._D.T @ w.conj()).conj()

    def _transpose(self) -> "Counted":
        return Counted(self._D.T, self._tally)

    def _adjoint(self) -> "Counted":
        return Counted(self._D.H if self._is_operator else self._D.conj().T, self._tally)

    def conj(self) -> "Counted":
        return self._adjoint()._transpose()

    def dot(self, other: Any) -> Any:
        """Times itself, as for a Gram matrix, it gives an array; and times a CVXPY variable, an expression."""
        if isinstance(other, np.ndarray | list) or np.isscalar(other):
            return super().dot(other)
        if isinstance(other, LinearOperator):
            return super().dot(np.asarray(other) if isinstance(other, Counted) and not self._is_operator else other)
        return self.toarray() @ other

    @property
    def matrix(self) -> Any:
        """A copy of the array or sparse matrix, or None for an operator."""
        if self._is_operator:
            return None
        self._tally.read = True
        return self._D.copy()

    def toarray(self) -> Array:
        if (matrix := self.matrix) is not None:
            return np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix)
        return np.column_stack([self.matvec(np.eye(1, self.shape[1], j)[0]) for j in range(self.shape[1])])

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.asarray(self.toarray(), dtype)

    def __getitem__(self, key: Any) -> Any:
        if self._is_operator:
            raise TypeError("this D is an operator; np.asarray(D) makes its matrix, at a product for each column")
        self._tally.read = True
        return self._D[key].copy()
