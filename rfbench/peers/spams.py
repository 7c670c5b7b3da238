"""The homotopy of SPAMS, by Mairal and others."""

from typing import Any

import numpy as np
import spams

from rfbench import LeastSquares, Loss

_MOST_ENTRIES = 5 * 10**7


def prepare(D: Any, loss: Loss) -> Any:
    """It takes only dense columns in Fortran's order."""
    if not isinstance(loss, LeastSquares):
        raise NotImplementedError("SPAMS takes least squares only")
    if D.dtype.kind == "c" or D.shape[0] * D.shape[1] > _MOST_ENTRIES:
        raise NotImplementedError(f"SPAMS needs D as a real array, here of at most {_MOST_ENTRIES:,} entries")
    return np.asfortranarray(D.toarray() if hasattr(D, "toarray") else D, float)


def solve(D: Any, y: Any, sigma: float, loss: Loss, nonneg: Any = False, threads: int = 1) -> Any:
    """The columns of a y that has several are solved each on its own, and their x stays sparse."""
    if y.dtype.kind == "c":
        raise NotImplementedError("SPAMS takes real data only")
    if np.any(nonneg) and not np.all(nonneg):
        raise NotImplementedError("SPAMS confines all of x to x ≥ 0, or none of it")
    x = spams.lasso(
        np.asfortranarray(y.reshape(len(y), -1), float),
        D=D,
        lambda1=sigma**2,
        mode=1,
        pos=bool(np.all(nonneg)),
        numThreads=threads,
    )
    return x.toarray().ravel() if y.ndim == 1 else x
