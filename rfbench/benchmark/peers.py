"""The other solvers. Each function does the untimed set-up, and returns the call that is timed.

celer and LARS need λ instead of σ, so they are no methods for `rfbench run`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rfbench.benchmark.accuracy import PATIENCE, peer, run_spgl1, trace_spgl1
from rfbench.benchmark.cases import MATCHED
from rfbench.solver.api import solve
from rfbench.solver.many.threads import blas_threads
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import Loss
from rfbench.solver.model.maps import is_sparse
from rfbench.suite.grid import PAPER_TOL
from rfbench.suite.model.methods import PEER_NAMES

_PROMISE = 1e-6  # the default tol


class Task(NamedTuple):
    D: Any
    y: Array
    sigma: float
    loss: Loss
    multiplier: float  # the λ at which ½‖r‖² + λ‖x‖₁ has the same answer, from our solve
    least: float | None  # our bound on the norm
    each: bool = False  # whether y's columns are solved each on its own


Timed = Callable[[], Array]


def _plug_in(name: str, task: Task) -> Timed:
    """The very one that `rfbench run --method` takes."""
    solver = peer(name, task.D, task.loss)
    options = {"threads": blas_threads()} if task.each else {}
    return lambda: solver(task.y, task.sigma, task.loss, **options)


def _spgl1_matched(task: Task) -> Timed:
    assert task.least
    trace = trace_spgl1(task.D, task.y, task.sigma, task.least, _PROMISE, PATIENCE)
    return lambda: run_spgl1(task.D, task.y, task.sigma, trace.products_for(_PROMISE) or trace.total)


def _celer(task: Task) -> Timed:
    from celer import Lasso

    # Its tolerance is on the gap over ‖y‖², so this asks for about our accuracy.
    tol = 1e-6 * (task.sigma / np.linalg.norm(task.y)) / 10
    lasso = Lasso(task.multiplier / task.y.size, tol=tol, fit_intercept=False)
    D = _by_column(task.D)
    return lambda: lasso.fit(D, task.y).coef_


def _by_column(D: Any) -> Any:
    """In the layout that celer works on."""
    if is_sparse(D):
        D = D.tocsc(copy=True)
        D.indices, D.indptr = D.indices.astype(np.int32), D.indptr.astype(np.int32)
        return D
    if hasattr(D, "matvec"):
        return np.array([D.matvec(np.eye(1, D.shape[1], j)[0]) for j in range(D.shape[1])]).T
    return np.asfortranarray(D)


def _lars(task: Task) -> Timed:
    from sklearn.linear_model import LassoLars

    lasso = LassoLars(task.multiplier / task.y.size, fit_intercept=False, fit_path=False, max_iter=100_000)
    return lambda: np.ravel(lasso.fit(task.D, task.y).coef_)


def _illinois_spg(task: Task) -> Timed:
    return lambda: solve(task.D, task.y, task.sigma, loss=task.loss, method="illinois", inner="spg", tol=PAPER_TOL).x


PEERS: dict[str, Callable[[Task], Timed]] = {
    **{name: partial(_plug_in, name) for name in PEER_NAMES},
    MATCHED: _spgl1_matched,
    "celer": _celer,
    "lars": _lars,
    "illinois-spg": _illinois_spg,
}
