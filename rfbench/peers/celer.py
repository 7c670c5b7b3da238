"""celer, by Massias, Gramfort and Salmon. It takes λ in place of σ, and is told the right one for free."""

from typing import Any

import numpy as np
from celer import Lasso
from scipy import sparse

from rfbench import Loss
from rfbench.peers import real_matrix

_FINER = 0.01  # than tol: its own is on the gap over ‖y‖², so σ/‖y‖ scales it too


def prepare(D: Any, loss: Loss) -> Any:
    """By columns, and with the indices that it is compiled for."""
    if not sparse.issparse(matrix := real_matrix("celer", D, loss, keeps_sparse=True)):
        return matrix
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    return matrix


def solve(D: Any, y: Any, sigma: float, loss: Loss, tol: float, multiplier: float) -> Any:
    if y.dtype.kind == "c" or not sigma:
        raise NotImplementedError("celer needs a real y and a σ above 0")
    gap = _FINER * tol * sigma / max(float(np.linalg.norm(y)), sigma)
    return Lasso(multiplier / y.size, tol=gap, fit_intercept=False).fit(D, y).coef_
