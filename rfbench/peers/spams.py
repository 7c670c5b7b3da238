"""The homotopy of SPAMS, by Mairal and others."""

from typing import Any

import numpy as np
import spams

from rfbench import Loss
from rfbench.peers import is_positive, real_matrix


def prepare(D: Any, loss: Loss) -> Any:
    return real_matrix("SPAMS", D, loss)


def solve(D: Any, y: Any, sigma: float, loss: Loss, nonneg: Any = False, signals: Any = None) -> Any:
    if signals == "joint":
        raise NotImplementedError("SPAMS's homotopy solves each signal on its own")
    if y.dtype.kind == "c":
        raise NotImplementedError("SPAMS takes real data only")
    x = spams.lasso(
        np.asfortranarray(y.reshape(len(y), -1), float),
        D=D,
        lambda1=sigma**2,
        mode=1,
        pos=is_positive(nonneg),
        numThreads=1,
    )
    return x.toarray().ravel() if y.ndim == 1 else x
