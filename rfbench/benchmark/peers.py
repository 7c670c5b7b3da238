"""The other solvers. Each function does the untimed set-up, and returns the call that is timed."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from rfbench.benchmark.accuracy import PATIENCE, run_spgl1, trace_spgl1
from rfbench.benchmark.cases import MATCHED
from rfbench.solver.api import solve
from rfbench.solver.many import blas_threads
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import Huber, Loss
from rfbench.suite.config import PAPER_TOL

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


def _spgl1(task: Task) -> Timed:
    from spgl1 import spgl1

    return lambda: spgl1(task.D, task.y, sigma=task.sigma, opt_tol=1e-6)[0]


def _spgl1_matched(task: Task) -> Timed:
    assert task.least
    trace = trace_spgl1(task.D, task.y, task.sigma, task.least, _PROMISE, PATIENCE)
    return lambda: run_spgl1(task.D, task.y, task.sigma, trace.products_for(_PROMISE) or trace.total)


def _spams(task: Task) -> Timed:
    import spams

    # It takes only dense columns in Fortran's order, and σ squared.
    D, y = (
        np.asfortranarray(task.D.toarray() if sparse.issparse(task.D) else task.D),
        np.asfortranarray(task.y.reshape(len(task.y), -1)),
    )
    if task.y.ndim == 1:
        return lambda: spams.lasso(y, D=D, lambda1=task.sigma**2, mode=1, numThreads=1).toarray().ravel()
    return lambda: spams.lasso(y, D=D, lambda1=task.sigma**2, mode=1, numThreads=blas_threads())


def _celer(task: Task) -> Timed:
    from celer import Lasso

    # Its tolerance is on the gap over ‖y‖², so this asks for about our accuracy.
    tol = 1e-6 * (task.sigma / np.linalg.norm(task.y)) / 10
    lasso = Lasso(task.multiplier / task.y.size, tol=tol, fit_intercept=False)
    D = np.asfortranarray(task.D)  # the layout that it works on
    return lambda: lasso.fit(D, task.y).coef_


def _lars(task: Task) -> Timed:
    from sklearn.linear_model import LassoLars

    lasso = LassoLars(task.multiplier / task.y.size, fit_intercept=False, fit_path=False, max_iter=100_000)
    return lambda: np.ravel(lasso.fit(task.D, task.y).coef_)


def _cvxpy(task: Task) -> Timed:
    import clarabel  # noqa: F401  (so that its absence counts as a missing peer)
    import cvxpy as cp

    assert isinstance(task.loss, Huber)
    delta = task.loss.delta
    D = task.D if isinstance(task.D, np.ndarray) else sparse.csc_array(task.D @ np.eye(task.D.shape[1]))

    def run() -> Array:
        x = cp.Variable(D.shape[1])
        misfit = cp.sum(cp.huber(task.y - D @ x, delta)) / (2 * delta)
        cp.Problem(cp.Minimize(cp.norm1(x)), [misfit <= task.sigma]).solve(solver="CLARABEL")
        return np.asarray(x.value, dtype=float)

    return run


def _illinois_spg(task: Task) -> Timed:
    return lambda: solve(task.D, task.y, task.sigma, loss=task.loss, method="illinois", inner="spg", tol=PAPER_TOL).x


PEERS: dict[str, Callable[[Task], Timed]] = {
    "spgl1": _spgl1,
    MATCHED: _spgl1_matched,
    "spams": _spams,
    "celer": _celer,
    "lars": _lars,
    "cvxpy": _cvxpy,
    "illinois-spg": _illinois_spg,
}
