"""Other solvers, as the plug-ins that a user would write."""

from typing import Any

import numpy as np
from scipy import sparse

from rfbench import LeastSquares, Loss

_MOST_ENTRIES = 10**8


def real_matrix(peer: str, D: Any, loss: Loss, keeps_sparse: bool = False) -> Any:
    """D by columns, for a peer that solves real least squares on its entries."""
    if not isinstance(loss, LeastSquares):
        raise NotImplementedError(f"{peer} takes least squares only")
    if keeps_sparse and D.dtype.kind != "c" and sparse.issparse(matrix := D.matrix):
        return sparse.csc_array(matrix, dtype=float)
    if D.dtype.kind == "c" or D.shape[0] * D.shape[1] > _MOST_ENTRIES:
        raise NotImplementedError(f"{peer} needs D as a real array, here of at most {_MOST_ENTRIES:,} entries")
    return np.asfortranarray(D.toarray(), float)
