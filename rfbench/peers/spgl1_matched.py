"""spgl1 at equal accuracy. Its own rule promises none, so it shows each x that it multiplies, until it is stopped.

That favours spgl1: it is told when to stop, while rfbench's time includes the proof.
"""

from collections.abc import Callable
from typing import Any

from rfbench import Loss
from rfbench.peers import spgl1

_NEVER: dict[str, Any] = dict.fromkeys(("opt_tol", "bp_tol", "ls_tol"), 1e-14) | {"iter_lim": 10**6}


def solve(
    D: Any,
    y: Any,
    sigma: float,
    loss: Loss,
    on_iterate: Callable[[Any], None],
    nonneg: Any = False,
    signals: Any = None,
) -> Any:
    return spgl1.solve(D, y, sigma, loss, nonneg=nonneg, signals=signals, watch=on_iterate, **_NEVER)
