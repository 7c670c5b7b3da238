"""CVXPY, by Diamond, Boyd and others, with the interior-point solver Clarabel."""

from typing import Any

import clarabel  # noqa: F401  (so that its absence counts as a missing peer)
import cvxpy as cp
import numpy as np
from scipy import sparse

from rfbench import Huber, LeastSquares, Loss
from rfbench.solver.arguments.penalty import sorted_labels

_MOST_ENTRIES = 2 * 10**7  # of an operator, which it needs as a matrix
_FINER = 1e-3  # than tol: Clarabel's tolerances, which at the default tol are then its own defaults


def prepare(D: Any, loss: Loss) -> Any:
    if not isinstance(loss, LeastSquares | Huber):
        raise NotImplementedError("CVXPY takes least squares and Huber's loss only")
    if (matrix := D.matrix) is not None:
        return matrix
    if D.shape[0] * D.shape[1] > _MOST_ENTRIES:
        raise NotImplementedError(f"CVXPY needs D as a matrix, here of at most {_MOST_ENTRIES:,} entries")
    return sparse.csc_array(D.toarray())


def solve(
    D: Any,
    y: Any,
    sigma: float,
    loss: Loss,
    tol: float = 1e-5,
    weights: Any = None,
    nonneg: Any = False,
    groups: Any = None,
    intercept: bool = False,
) -> Any:
    is_complex = "c" in (D.dtype.kind, y.dtype.kind)
    x = cp.Variable(D.shape[1], complex=is_complex)
    r = y - D @ x - cp.Variable(complex=is_complex) if intercept else y - D @ x
    misfit = (
        cp.sum(cp.huber(cp.abs(r) if is_complex else r, loss.delta)) / (2 * loss.delta)
        if isinstance(loss, Huber)
        else cp.norm2(r)
    )
    constraints = [misfit <= sigma if sigma else r == 0]
    if (confined := np.flatnonzero(np.broadcast_to(nonneg, x.shape))).size:
        constraints += [cp.real(x[confined]) >= 0, cp.imag(x[confined]) == 0] if is_complex else [x[confined] >= 0]
    problem = cp.Problem(cp.Minimize(_norm(x, weights, groups)), constraints)
    problem.solve(solver="CLARABEL", **dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), _FINER * tol))
    if x.value is None:
        raise ArithmeticError(f"Clarabel ended as {problem.status}")
    return x.value


def _norm(x: Any, weights: Any, groups: Any) -> Any:
    if groups is None:
        return cp.norm1(x if weights is None else cp.multiply(np.asarray(weights), x))
    names, labels = sorted_labels(groups, x.size)
    sizes = cp.hstack([cp.norm2(x[np.flatnonzero(labels == k)]) for k in range(names.size)])
    return cp.sum(sizes) if weights is None else np.asarray(weights) @ sizes
