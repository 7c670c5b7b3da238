"""A head start for least squares on a small real array, by the compiled rounds of `rounds.py`."""

import math
from typing import NamedTuple

import numpy as np

from rfbench.solver.inner import working_set
from rfbench.solver.inner.engines import kernels
from rfbench.solver.inner.engines.active_set import engine as active_set
from rfbench.solver.inner.engines.active_set import quadratic
from rfbench.solver.model.matrix import DenseMap
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.result import Step
from rfbench.solver.model.targets import SigmaTarget

_MOST_ENTRIES = 6e5  # beyond this, BLAS and its threads gain more than its calls cost
_MOST_ROUNDS = 40
_WORK = 3e8  # multiplications before the usual rounds take over, which look at the clock: a tenth of a second at most


class Settings(NamedTuple):
    sigma: float
    stage: float
    fall: float
    growth: float
    fewest: float
    enter: float
    correlated: float
    correlated_share: float
    slack: float
    noise: float
    ridge: float
    work: float


def is_small(model: Model) -> bool:
    D = model.D
    if not (isinstance(D, DenseMap) and model.is_lasso and D.D.size <= _MOST_ENTRIES):
        return False
    if model.norm.free is not None or not isinstance(model.norm.nonneg, bool):
        return False
    return bool(D.D.dtype == D.y_type == np.float64 and D.D.flags.forc and D.D.flags.aligned)


def head_start(model: Model, origin: Point, target: SigmaTarget, most_rounds: int) -> tuple[Point, list[Step]]:
    """The point after some rounds from x = 0, and a step of the history for each."""
    model.progress.enforce_time()
    assert isinstance(model.D, DenseMap)
    kernel, D, weights = kernels.load("small.rounds", model.progress), model.D.D, model.norm.weights
    settings = Settings(
        target.sigma,
        0.03,
        0.55,
        working_set.GROWTH,
        working_set.fewest_columns(model),
        working_set.ENTER,
        0.5,
        0.1,
        active_set.slack(target.tol),
        active_set.NOISE,
        quadratic.RIDGE,
        _WORK,
    )
    x, r, g, log = origin.x.copy(), origin.r.copy(), origin.g.copy(), np.empty((min(most_rounds, _MOST_ROUNDS), 3))
    transposed, costs = not D.flags.c_contiguous, np.empty(0) if weights is None else weights
    count = kernel.rounds(D.T if transposed else D, transposed, costs, model.norm.nonneg, x, r, g, log, tuple(settings))
    steps = []
    for f, norm, polar in log[:count].tolist():
        model.D.products += 1
        rho = math.sqrt(2 * f)
        steps.append(Step(norm, rho, rho - target.sigma, -polar / rho if rho else 0.0, model.D.products))
    return model.point(x, r, g), steps
