"""A proximal Newton method (Lee, Sun and Saunders, 2014). An engine built on it has only quadratic models to solve.

At x, with g = Dᴴ∇f(r) and W a damped curvature of the loss (`curvature.py`), the step is

    d = argmin ½·dᴴ(DᴴWD)d − Re⟨g, d⟩ + λ‖x + d‖₁,

with the λ at which that model meets the target. A line search on f + λ‖x‖₁ then takes a share of d. For real least
squares the model is the problem, and one exact step solves it.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from rfbench.solver.inner.engines.base import COHERENT, Aim, Engine, Move
from rfbench.solver.inner.engines.costs import Costs
from rfbench.solver.inner.engines.curvature import Curvature
from rfbench.solver.inner.engines.line_search import Backtracked, backtracked, rise
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.point import Model, Point
from rfbench.solver.tolerances import EPS

# Damping, as in Levenberg and Marquardt's method: at the least; and its factors after a full step, and after one
# shorter than `_SHORT`.
LEAST_DAMPING = 1e-9
_EASING, _TIGHTENING, _SHORT = 0.6, 3.0, 0.3
_SLOW_EASING = 0.9  # see `Aim.damps_slowly`


class Minimum(NamedTuple):
    """Of the quadratic model beside λ‖x‖₁."""

    x: Array
    step: Array
    lam: float
    independence: float | None = None
    leaving: Array | None = None  # complex entries whose size has reached zero, but not their turn


class Newton(Engine):
    def __init__(self, model: Model, costs: Costs) -> None:
        super().__init__(model, costs)
        self._damping = 1.0
        self._predicted: Array | None = None  # the w that the last model expected

    @abstractmethod
    def minimum(self, model: Model, p: Point, aim: Aim, curvature: Curvature | None) -> tuple[Minimum, Array, float]:
        """With the image of its step, and its cost. `curvature` is None for least squares."""

    def steps(self, model: Model, p: Point, aim: Aim) -> Iterator[Move]:
        while True:
            curvature = None if model.quadratic else self._damped(model, p, aim)
            found, image, cost = self.minimum(model, p, aim, curvature)
            if model.is_lasso and self.exact:
                yield Move(found.x, p.r - image, found.lam, cost, None, None, found.independence)
                return
            trial = _search(model, p, found, image)
            self._predicted = p.w - (image if curvature is None else curvature.times(image))
            self._adapt(trial.alpha if trial else 0.0, aim.damps_slowly(model, (found.independence or 1.0) < COHERENT))
            if trial is None:
                return
            last, p, aim = p, model.point(trial.x, trial.r, f=trial.f), replace(aim, lam=found.lam)
            yield Move(p.x, p.r, found.lam, cost, p, None, found.independence)
            if self.exact and _is_no_better(p, last, aim.lam):
                return  # what is left is rounding

    def _damped(self, model: Model, p: Point, aim: Aim) -> Curvature:
        is_exact = p.f <= EPS**2 * aim.level  # where the ratio of the two could overflow
        miss = 0.0 if aim.level == -math.inf or is_exact else abs(1 - aim.level / p.f)
        self._damping = min(self._damping, max(p.residual(aim.lam) + miss, LEAST_DAMPING))
        return Curvature.of(model.loss, p.r, p.w).damped(self._damping, p.w, self._predicted)

    def _adapt(self, alpha: float, is_slow: bool) -> None:
        if alpha == 1:
            self._damping = max(self._damping * (_SLOW_EASING if is_slow else _EASING), LEAST_DAMPING)
        elif alpha < _SHORT:
            self._damping = min(self._damping * _TIGHTENING, 1.0)


def _is_no_better(p: Point, last: Point, lam: float) -> bool:
    return rise(p, lam, last.f, last.norm) <= 0 and last.residual(lam) <= p.residual(lam)


def _search(model: Model, p: Point, found: Minimum, image: Array) -> Backtracked | None:
    if found.leaving is not None and found.leaving.size:
        x, step = found.x.copy(), found.step.copy()
        x[found.leaving], step[found.leaving] = 0, -p.x[found.leaving]
        r = p.r - model.D.forward(step)
        if rise(p, found.lam, f := model.f.value(r), model.norm(x)) <= 0:
            return Backtracked(x, r, f, 1.0)
    return backtracked(model, p, found.lam, found.x, found.step, image)
