"""Other solvers, as the plug-ins that a user would write."""

from typing import Any

import numpy as np
from scipy import sparse

from rfbench import LeastSquares, Loss

_MOST_ENTRIES = 10**8
_FINER = 0.01  # than tol, as the gap bounds neither the misfit nor the norm


def require_squares(peer: str, loss: Loss) -> None:
    """The referee has already turned Huber's loss on one signal into least squares."""
    if not isinstance(loss, LeastSquares):
        raise NotImplementedError(f"{peer} takes only least squares, and Huber's loss on one signal")


def real_matrix(peer: str, D: Any, loss: Loss, keeps_sparse: bool = False) -> Any:
    """D by columns, for a peer that solves real least squares on its entries. Sparse, it has 32-bit indices."""
    require_squares(peer, loss)
    if keeps_sparse and D.dtype.kind != "c" and sparse.issparse(matrix := D.matrix):
        matrix = sparse.csc_array(matrix, dtype=float)
        matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
        return matrix
    if D.dtype.kind == "c":
        raise NotImplementedError(f"{peer} takes real data only")
    return np.asfortranarray(entries(peer, D), float)


def entries(peer: str, D: Any) -> Any:
    if D.shape[0] * D.shape[1] > _MOST_ENTRIES:
        raise NotImplementedError(f"{peer} needs D as an array, here of at most {_MOST_ENTRIES:,} entries")
    return D.toarray()


def is_positive(nonneg: Any) -> bool:
    if np.any(nonneg) and not np.all(nonneg):
        raise NotImplementedError("it confines all of x to x ≥ 0, or none of it")
    return bool(np.all(nonneg))


def gap_for(peer: str, y: Any, sigma: float, tol: float) -> float:
    """The tolerance of a peer that takes λ. It bounds the duality gap over ‖y‖², so σ/‖y‖ scales it."""
    if y.dtype.kind == "c" or not sigma:
        raise NotImplementedError(f"{peer} needs a real y and a σ above 0")
    return _FINER * tol * sigma / max(float(np.linalg.norm(y)), sigma)
