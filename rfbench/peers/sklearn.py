"""scikit-learn's coordinate descent. It takes λ in place of σ, and is told the right one for free."""

from typing import Any

from scipy import sparse
from sklearn.linear_model import Lasso, MultiTaskLasso

from rfbench import Loss
from rfbench.peers import gap_for, is_positive, real_matrix

_MOST_SWEEPS, _MOST_WORK = 100_000, 1e10  # entries read. Its own default of 1000 sweeps often ends too soon


def prepare(D: Any, loss: Loss) -> Any:
    return real_matrix("scikit-learn", D, loss, keeps_sparse=True)


def solve(
    D: Any, y: Any, sigma: float, loss: Loss, tol: float, multiplier: float, nonneg: Any = False, signals: Any = None
) -> Any:
    gap, positive = gap_for("scikit-learn", y, sigma, tol), is_positive(nonneg)
    by_gram = signals is None and not sparse.issparse(D) and D.shape[0] > D.shape[1]
    sweeps = min(_MOST_SWEEPS, max(int(_MOST_WORK / (D.shape[1] ** 2 if by_gram else D.size)), 1000))
    options = {"alpha": multiplier / len(y), "tol": gap, "max_iter": sweeps, "fit_intercept": False, "copy_X": False}
    if signals is None:
        return Lasso(precompute=by_gram, positive=positive, **options).fit(D, y).coef_
    if positive or sparse.issparse(D):
        raise NotImplementedError("scikit-learn takes several signals only on an array, and without x ≥ 0")
    return MultiTaskLasso(**options).fit(D, y).coef_.T
