"""PyLops' FISTA, after Beck and Teboulle. It is told the right λ, and is stopped at its first right iterate."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pylops

from rfbench import Loss
from rfbench.peers import require_squares

_MOST_STEPS = 10**6
_ROUGHLY = 1e-2  # the accuracy of ‖D‖², which sets the step. By default it spends products on every digit


def solve(D: Any, y: Any, sigma: float, loss: Loss, multiplier: float, on_iterate: Callable[[Any], None]) -> Any:
    require_squares("FISTA", loss)
    if not sigma:
        raise NotImplementedError("FISTA needs a σ above 0")
    start = np.random.default_rng(0).standard_normal(D.shape[1])
    return pylops.optimization.sparsity.fista(
        pylops.aslinearoperator(D),
        y,
        niter=_MOST_STEPS,
        eps=2 * multiplier,  # its objective is ‖r‖² + ε‖x‖₁
        eigsdict={"tol": _ROUGHLY, "v0": start},
        tol=0,
        decay=np.broadcast_to(1.0, _MOST_STEPS),  # the default, which it would fill in on the clock
        callback=on_iterate,
    )[0]
