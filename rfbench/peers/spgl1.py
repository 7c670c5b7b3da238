"""spgl1, by Ravasi and others, after the SPGL1 of van den Berg and Friedlander."""

from typing import Any

from scipy.sparse.linalg import LinearOperator
from spgl1 import spg_mmv, spgl1

from rfbench import Loss
from rfbench.peers import require_squares

_FINER = 0.1  # than tol: its opt_tol, which bounds neither the misfit nor the norm as a share


def prepare(D: Any, loss: Loss) -> Any:
    """spgl1 calls np.isreal on its operator, which would copy a matrix's entries out of the one that counts."""
    return LinearOperator(D.shape, D.matvec, D.rmatvec, matmat=D.matmat, rmatmat=D.rmatmat, dtype=D.dtype)


def solve(D: Any, y: Any, sigma: float, loss: Loss, tol: float = 1e-5, signals: Any = None, **options: Any) -> Any:
    if signals == "each":
        raise NotImplementedError("spgl1 takes several signals only if they share one support")
    require_squares("spgl1", loss)
    is_complex = "c" in (D.dtype.kind, y.dtype.kind)
    return (spgl1 if y.ndim == 1 else spg_mmv)(
        D, y, sigma=sigma, **{"opt_tol": _FINER * tol, "iscomplex": is_complex} | options
    )[0]
