"""scikit-learn's LARS, after Efron and others. It takes λ in place of σ, and is told the right one for free."""

from typing import Any

from sklearn.linear_model import LassoLars

from rfbench import Loss
from rfbench.peers import is_positive, real_matrix

_MOST_STEPS = 100_000


def prepare(D: Any, loss: Loss) -> Any:
    return real_matrix("LARS", D, loss)


def solve(D: Any, y: Any, sigma: float, loss: Loss, multiplier: float, nonneg: Any = False) -> Any:
    if y.dtype.kind == "c":
        raise NotImplementedError("LARS takes real data only")
    options = {"fit_intercept": False, "fit_path": False, "max_iter": _MOST_STEPS, "positive": is_positive(nonneg)}
    # It stops within an absolute 1.2e-7 of its alpha, so y is given in the unit that makes alpha 1.
    unit = multiplier / y.size or 1.0
    return unit * LassoLars(multiplier / y.size / unit, **options).fit(D, y / unit).coef_
