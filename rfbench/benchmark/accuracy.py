"""spgl1 at equal accuracy. Its own stopping rule promises none, so it is watched, and stopped when it has got there.

That favours spgl1: it is told when to stop, while our time includes the proof.
"""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rfbench.benchmark.calling import error_of, prepared
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import LeastSquares, Loss
from rfbench.suite.model.methods import find_method
from rfbench.suite.model.plugins import Plugin

PATIENCE = 6.0  # seconds. A run that is cut short shows in its error
_NEVER = 1e-14  # for spgl1's tolerances, so that it does not stop by itself


class Trace(NamedTuple):
    """The products after which the least error so far fell, and the errors."""

    products: list[int]
    errors: list[float]
    total: int

    def products_for(self, error: float) -> int | None:
        return next(
            (count for count, reached in zip(self.products, self.errors, strict=True) if reached <= error), None
        )


class _Enough(Exception):
    pass


def peer(name: str, D: Any, loss: Loss) -> Callable[..., Array]:
    """Its `solve`, with D filled in. Products are not counted, as that would cost it time."""
    from rfbench.suite.judging.counting import Tally, counted

    plugin = find_method(name)
    assert isinstance(plugin, Plugin)
    needs_matrix = name != "spgl1" and hasattr(D, "matvec")
    return prepared(plugin, counted(D, Tally()) if needs_matrix else D, loss)


def norm_of(x: Array) -> float:
    """‖x‖₁, or for joint signals the sum of the rows' lengths."""
    return float((np.abs(x) if x.ndim == 1 else np.linalg.norm(x, axis=1)).sum())


def trace_spgl1(D: Any, y: Array, sigma: float, least: float, error: float, seconds: float) -> Trace:
    """Until an x that it multiplies by D has that `error`, or the time is up."""
    products, errors, deadline = [], [math.inf], time.perf_counter() + seconds

    def watch(count: int, x: Array, Dx: Array) -> bool:
        if (now := error_of(float(np.linalg.norm(y - Dx)) / sigma, norm_of(x), least)) < errors[-1]:
            products.append(count)
            errors.append(now)
        return now <= error or time.perf_counter() > deadline

    total, _ = _watched(D, y, sigma, watch)
    return Trace(products, errors[1:], total)


def run_spgl1(D: Any, y: Array, sigma: float, products: int) -> Array:
    """Its x after so many products."""
    return _watched(D, y, sigma, lambda count, x, Dx: count >= products)[1]


def _watched(D: Any, y: Array, sigma: float, is_enough: Callable[[int, Array, Array], bool]) -> tuple[int, Array]:
    from scipy.sparse.linalg import LinearOperator, aslinearoperator

    D, count = aslinearoperator(D), 0

    def forward(x: Array) -> Array:
        nonlocal count
        count += 1
        if is_enough(count, x, Dx := D.dot(x)):
            raise _Enough(x)
        return np.asarray(Dx)

    def adjoint(w: Array) -> Array:
        nonlocal count
        count += 1
        return np.asarray(D.rmatvec(w) if w.ndim == 1 else D.rmatmat(w))

    limits = dict.fromkeys(("opt_tol", "bp_tol", "ls_tol"), _NEVER) | {"iter_lim": 10**6}
    try:
        A = LinearOperator(D.shape, forward, adjoint, matmat=forward, rmatmat=adjoint, dtype=D.dtype)
        x = peer("spgl1", A, loss := LeastSquares())(y, sigma, loss, **limits)
    except _Enough as enough:
        x = enough.args[0]
    return count, x
