"""A head start, by the compiled rounds of `rounds.py`. It halves the time of a small solve."""

import math

import numpy as np

from rfbench.solver.inner import working_set
from rfbench.solver.inner.continuation import STAGE
from rfbench.solver.inner.engines import kernels
from rfbench.solver.inner.engines.active_set import engine, quadratic
from rfbench.solver.inner.lane import log_round
from rfbench.solver.model.matrix import DenseMap
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.result import Step
from rfbench.solver.model.targets import SigmaTarget
from rfbench.solver.tolerances import RIDGE

_MOST_ENTRIES = 6e5  # beyond this, BLAS and its threads gain more than its calls cost
_MOST_ROUNDS = 40


def is_small(model: Model) -> bool:
    D, norm = model.D, model.norm
    if not (isinstance(D, DenseMap) and model.is_lasso and norm.free is None and isinstance(norm.nonneg, bool)):
        return False
    return bool(
        D.D.size <= _MOST_ENTRIES and D.D.dtype == D.y_type == np.float64 and D.D.flags.forc and D.D.flags.aligned
    )


def head_start(model: Model, origin: Point, target: SigmaTarget) -> Point:
    """The point after some rounds from x = 0, each of which enters the history."""
    (progress := model.progress).enforce_time()
    assert isinstance(model.D, DenseMap)
    D, norm, transposed = model.D.D, model.norm, not model.D.D.flags.c_contiguous
    picking = working_set.GROWTH, float(working_set.fewest_columns(model)), working_set.ENTER
    settings = target.sigma, STAGE, *picking, engine.kkt_tol(target.tol), engine.NOISE, RIDGE
    x, r, g, log = (
        origin.x.copy(),
        origin.r.copy(),
        origin.g.copy(),
        np.empty((min(progress.max_iter, _MOST_ROUNDS), 4)),
    )
    costs = np.ones(x.size) if norm.weights is None else norm.weights
    given = D.T if transposed else D, transposed, costs, quadratic.one_sided(norm.nonneg)
    count = kernels.load("small.rounds", progress).rounds(*given, x, r, g, log, settings)
    for f, size, polar, multiplications in log[:count].tolist():
        progress.count(multiplications)
        model.D.products, rho = model.D.products + 1, math.sqrt(2 * f)
        progress.record(Step(size, rho, rho - target.sigma, -polar / rho if rho else 0.0, model.D.products))
        log_round("compiled rounds", polar, (0.0, math.inf), abs(1 - target.sigma / rho) if rho else 1.0, model.work)
    return model.point(x, r, g)
