"""CVXPY, by Diamond, Boyd and others, with the interior-point solver Clarabel."""

from typing import Any

import clarabel  # noqa: F401  (so that its absence counts as a missing peer)
import cvxpy as cp
from scipy import sparse

from rfbench import Huber, LeastSquares, Loss

_MOST_ENTRIES = 2 * 10**7  # of an operator, which it needs as a matrix


def prepare(D: Any, loss: Loss) -> Any:
    if not isinstance(loss, LeastSquares | Huber):
        raise NotImplementedError("CVXPY takes least squares and Huber's loss only")
    if (matrix := getattr(D, "matrix", D)) is not None:
        return matrix
    if D.shape[0] * D.shape[1] > _MOST_ENTRIES:
        raise NotImplementedError(f"CVXPY needs D as a matrix, here of at most {_MOST_ENTRIES:,} entries")
    return sparse.csc_array(D.toarray())


def solve(D: Any, y: Any, sigma: float, loss: Loss) -> Any:
    is_complex = "c" in (D.dtype.kind, y.dtype.kind)
    x = cp.Variable(D.shape[1], complex=is_complex)
    r = y - D @ x
    misfit = (
        cp.sum(cp.huber(cp.abs(r) if is_complex else r, loss.delta)) / (2 * loss.delta)
        if isinstance(loss, Huber)
        else cp.norm2(r)
    )
    problem = cp.Problem(cp.Minimize(cp.norm1(x)), [misfit <= sigma if sigma else r == 0])
    problem.solve(solver="CLARABEL")
    if x.value is None:
        raise ArithmeticError(f"Clarabel ended as {problem.status}")
    return x.value
