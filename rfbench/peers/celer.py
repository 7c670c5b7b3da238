"""celer, by Massias, Gramfort and Salmon. It takes λ in place of σ, and is told the right one for free."""

from typing import Any

import numpy as np
from celer.homotopy import celer_path, mtl_path
from scipy import sparse

from rfbench import Loss
from rfbench.peers import entries, gap_for, is_positive, real_matrix, require_squares
from rfbench.solver.arguments.penalty import sorted_labels

_OPTIONS = {"prune": True, "max_iter": 100}  # as its estimators have them. They only add checks to these functions
_TIMES_I = np.array([[0.0, -1.0], [1.0, 0.0]])


def prepare(D: Any, loss: Loss) -> Any:
    """A complex D becomes the real matrix that acts on each entry's two parts, side by side."""
    if D.dtype.kind != "c":
        return real_matrix("celer", D, loss, keeps_sparse=True)
    require_squares("celer", loss)
    A = entries("celer", D)
    return np.asfortranarray(np.kron(A.real, np.eye(2)) + np.kron(A.imag, _TIMES_I))


def solve(
    D: Any,
    y: Any,
    sigma: float,
    loss: Loss,
    tol: float,
    multiplier: float,
    nonneg: Any = False,
    groups: Any = None,
    signals: Any = None,
) -> Any:
    if len(y) < D.shape[0] or y.dtype.kind == "c":
        if np.any(nonneg) or groups is not None or signals:
            raise NotImplementedError("celer takes complex data only for one signal, without x ≥ 0 or groups")
        return _solve_complex(D, y, sigma, loss, tol, multiplier)
    alpha, gap, positive = multiplier / len(y), gap_for("celer", y, sigma, tol), is_positive(nonneg)
    if sum([positive, groups is not None, signals is not None]) > 1 or (signals and sparse.issparse(D)):
        raise NotImplementedError("celer takes only one of x ≥ 0, groups, and several signals on an array")
    if signals:
        return mtl_path(D, np.asfortranarray(y), alphas=[alpha], tol=gap, **_OPTIONS)[1].T
    if groups is None:
        return celer_path(D, y, "lasso", alphas=[alpha], tol=gap, positive=positive, **_OPTIONS)[1]
    labels = sorted_labels(groups, D.shape[1])[1]
    members = np.split(labels.argsort(kind="stable"), np.bincount(labels).cumsum()[:-1])
    return celer_path(D, y, "grouplasso", alphas=[alpha], tol=gap, groups=list(map(list, members)), **_OPTIONS)[1]


def _solve_complex(D: Any, y: Any, sigma: float, loss: Loss, tol: float, multiplier: float) -> Any:
    """The two parts of an entry of x are a group. Under a real D they are two signals with one support."""
    parts = np.column_stack([y.real, y.imag])
    if len(y) == D.shape[0]:
        x = solve(D, parts, sigma, loss, tol, multiplier, signals="joint")
    else:
        x = solve(D, parts.ravel(), sigma, loss, tol, multiplier, groups=np.arange(D.shape[1]) // 2)
    return x.reshape(-1, 2) @ [1, 1j]
