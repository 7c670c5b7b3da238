"""celer, by Massias, Gramfort and Salmon. It takes λ in place of σ, and is told the right one for free."""

from typing import Any

import numpy as np
from celer.homotopy import celer_path, mtl_path
from scipy import sparse

from rfbench import Loss
from rfbench.peers import gap_for, is_positive, real_matrix
from rfbench.solver.arguments.penalty import sorted_labels

_OPTIONS = {"prune": True, "max_iter": 100}  # as its estimators have them. They only add checks to these functions


def prepare(D: Any, loss: Loss) -> Any:
    return real_matrix("celer", D, loss, keeps_sparse=True)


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
