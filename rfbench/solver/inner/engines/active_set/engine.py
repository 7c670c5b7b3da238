"""A proximal Newton method (Lee, Sun and Saunders, 2014) on a dense block of columns."""

from typing import NamedTuple

import numpy as np

from rfbench.solver.inner.engines.active_set import quadratic, variational
from rfbench.solver.inner.engines.active_set.quadratic import Minimum, Settings
from rfbench.solver.inner.engines.block import Block
from rfbench.solver.inner.engines.curvature import Curvature
from rfbench.solver.model.arrays import EPS, Array, inner, length
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.targets import Target

_CANDIDATE = 0.8  # an entry with a lower share of λ as its score is left out of a step
_SLACK, _SLACK_SHARE = 1e-8, 0.05  # by which a score may exceed λ: at the most, and of what the target allows
NOISE = 2 * EPS  # of a column's product with w, relative to their lengths
_COHERENT = 0.3  # below this independence, the ridge's share is watched
_RIDGE_SHARE = 0.1  # of a step's curvature. With more, the normal equations cannot see the columns' differences
# The quadratic model holds only nearby. So while a step changes f by more than `_STILL`, λ falls no further than this.
_FALL, _STILL = 0.5, 1e-6
_ARMIJO, _ROUNDING, _HALVINGS = 1e-4, 20 * EPS, 40
# Damping, as in Levenberg and Marquardt's method: at first and at the least; and its factors after a full step, and
# after one shorter than `_SHORT`.
_FIRST_DAMPING, _LEAST_DAMPING = 1.0, 1e-9
_EASING, _STIFFENING, _SHORT = 0.6, 3.0, 0.3


class Move(NamedTuple):
    x: Array
    r: Array
    f: float | None = None
    alpha: float = 1.0  # the share of the step that was taken


class ActiveSet:
    """Each step finds the exact minimum of a quadratic model at the target. For real least squares that is all."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.lam = 0.0
        self.independence = 1.0  # of the last face
        self._damping = _FIRST_DAMPING
        self._predicted: Array | None = None  # the w that the last model expected
        self._by_qr = self._moving = False

    def step(self, model: Model, block: Block, p: Point, lam: float, floor: float) -> Move | None:
        """Entries may enter if their scores come near `lam`, and λ stays above `floor`. None if no step gains."""
        curvature = None if model.quadratic else self._damped(model, p)
        floor = max(floor, _FALL * min(self.lam, p.multiplier)) if self._moving else floor
        level, tau = self.target.limits(model)
        guess = self.lam or max(lam, self.target.expected_multiplier(p))
        settings = Settings(tau, floor, guess, _CANDIDATE * lam, slack(self.target, p), NOISE * length(p.w))
        if quadratic.takes(model):
            found = quadratic.minimum(model, block, p, level, settings, curvature, self._by_qr)
        else:
            found = variational.minimum(model, block, p, level, settings, curvature)
        self.lam, self.independence = found.lam, found.independence
        Dd = block.forward(found.step)
        change = Dd if curvature is None else curvature.times(Dd)
        if found.independence < _COHERENT and not self._by_qr:
            ridge = quadratic.RIDGE * length(block.column_lengths * found.step) ** 2
            typical = 1.0 if curvature is None else float(curvature.radial.mean())
            self._by_qr = ridge * typical > _RIDGE_SHARE * abs(inner(Dd, change))
        if model.is_lasso:
            return Move(found.x, p.r - Dd)
        move = _search(model, p, found, Dd)
        self._predicted = p.w - change
        self._moving = move is None or abs((move.f or 0.0) - p.f) > _STILL * p.f
        self._adapt(move.alpha if move else 0.0)
        return move

    def _damped(self, model: Model, p: Point) -> Curvature:
        self._damping = min(self._damping, max(self.target.error(p), _LEAST_DAMPING))
        return Curvature.of(model.loss, p.r, p.w).damped(self._damping, p.w, self._predicted)

    def _adapt(self, alpha: float) -> None:
        if alpha == 1:
            self._damping = max(self._damping * _EASING, _LEAST_DAMPING)
        elif alpha < _SHORT:
            self._damping = min(self._damping * _STIFFENING, 1.0)


def slack(target: Target, p: Point) -> float:
    """The share by which a score may exceed λ. Without it, duplicate columns would enter on rounding."""
    return min(_SLACK, _SLACK_SHARE * target.precision(p))


def _search(model: Model, p: Point, found: Minimum, Dd: Array) -> Move | None:
    """Backtrack on f + λ‖x‖₁. Updating r, rather than recomputing it, keeps a tiny one accurate enough for a dual."""
    rounding = _ROUNDING * (p.f + found.lam * p.norm)
    rate = max(inner(p.w, Dd) - found.lam * (model.norm(found.x) - p.norm), 0)

    def trial(x: Array, r: Array, alpha: float) -> Move | None:
        f = model.f.value(r)
        change = f - p.f + found.lam * (model.norm(x) - p.norm)
        return Move(x, r, f, alpha) if change <= rounding - _ARMIJO * alpha * rate else None

    if found.leaving is not None and found.leaving.size:
        x = found.x.copy()
        x[found.leaving] = 0
        if move := trial(x, p.r - model.D.forward(np.where(x, found.step, -p.x)), 1.0):
            return move
    for alpha in (0.5**halvings for halvings in range(_HALVINGS)):
        if move := trial(found.x if alpha == 1 else p.x + alpha * found.step, p.r - alpha * Dd, alpha):
            return move
    return None
