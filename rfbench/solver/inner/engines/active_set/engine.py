"""Each step finds the exact minimum of the quadratic model of `newton.py`, on the working set.

With H = DᴴWD, that is an x whose support F and signs s meet

    H_FF·(x − z)_F = g_F − λ(c·s)_F on F,    |g − H(x − z)|ⱼ ≤ λcⱼ elsewhere,

where z is the present point and c the weights. `quadratic.py` builds H, `exchange.py` and `pivoting.py` search for F,
and `variational.py` brings groups into this form. `huber.py` does so for Huber's loss itself, in place of its model.
"""

import math
from collections.abc import Iterator

from rfbench.solver.inner.engines.active_set import huber, quadratic, variational, woodbury
from rfbench.solver.inner.engines.active_set.quadratic import PivotSettings
from rfbench.solver.inner.engines.base import Aim, Form, Move
from rfbench.solver.inner.engines.block import Block, is_stored
from rfbench.solver.inner.engines.costs import CALLS, SQUARES
from rfbench.solver.inner.engines.curvature import Curvature
from rfbench.solver.inner.engines.line_search import stretched
from rfbench.solver.inner.engines.newton import Minimum, Newton
from rfbench.solver.model.arrays import Array, inner, length, width
from rfbench.solver.model.point import Model, Point
from rfbench.solver.tolerances import EPS, GRADIENT_NOISE, RIDGE

NOISE = GRADIENT_NOISE * EPS  # of a column's product with w, relative to their lengths
_CANDIDATE = 0.8  # an entry with a lower share of λ as its correlation is left out of a step
_KKT_TOL, _KKT_SHARE = 1e-8, 0.05  # by which a correlation may exceed λ: at the most, and of what the target allows
_RIDGE_SHARE = 0.1  # of a step's curvature. With more, the normal equations cannot see the columns' differences
_PIVOTS = 0.25  # the cost of those of a solve, over n³
_STEPS = 12  # in a solve that is not real least squares
_FURTHER_FACE = 0.4  # of a factorisation: the cost of finding one more face of the same matrix
_RENEWAL = 4  # Gram matrices that the steps of a solve may pay for, in units of their own cost


def kkt_tol(precision: float) -> float:
    """The share by which a correlation may exceed λ. Without it, duplicate columns would enter on rounding."""
    return min(_KKT_TOL, _KKT_SHARE * precision)


class ActiveSet(Newton):
    exact = True
    _by_qr, _shared_cost = False, 0.0
    _stale, _residual = 0.0, math.inf  # the cost of the slow steps since the block's weights were renewed

    def price(self, size: int, independence: float) -> float:
        model, costs, n = self.model, self.costs, size * width(self.model.D.x_type)
        if not costs.has_room(SQUARES * n * n):
            return math.inf
        gram, pivots = costs.gram(size, is_stored(model.D, size)), _PIVOTS * n**3
        once = gram + pivots + costs.fetching(size)
        if model.is_lasso:
            return once + CALLS
        if quadratic.takes(model):
            return once + _STEPS * CALLS + gram + pivots
        return once + _STEPS * (CALLS + _systems(model) * (2 * CALLS + pivots + (0 if model.quadratic else gram)))

    def form(self, size: int) -> Form:
        return Form.BLOCK

    def steps(self, model: Model, p: Point, aim: Aim) -> Iterator[Move]:
        block = model.D
        assert isinstance(block, Block)
        is_lasso = not (self._by_qr or aim.is_rough) and huber.suits(model, block, p, self.costs)
        if not (is_lasso and (found := huber.minimum(model, block, p, aim.level, _settings(p, aim)))):
            return super().steps(model, p, aim)
        image = block.forward(found.step)
        self._by_qr = _ridge_dominates(block, found.step, image, None)
        return iter([Move(found.x, p.r - image, found.lam, CALLS, None, None, found.independence)])

    def minimum(self, model: Model, p: Point, aim: Aim, curvature: Curvature | None) -> tuple[Minimum, Array, float]:
        block = model.D
        assert isinstance(block, Block)
        settings = _settings(p, aim)
        pivots, products = _factorising(_systems(model), block.unknowns), 2 * self.costs.gradient_step(block.shape[1])
        if quadratic.takes(model):
            scale = self._gram_scale(block, curvature, pivots, pivots + products, p.residual(aim.lam))
            found = quadratic.minimum(model, block, p, aim.level, settings, curvature, scale, self._by_qr)
        else:
            block.weigh(None)
            model_curvature, pivots = self._shared_at_first(curvature, block) if curvature else (None, pivots)
            found = variational.minimum(model, block, p, aim.level, settings, model_curvature)
        image = block.forward(found.step)
        is_held_back = _ridge_dominates(block, found.step, image, curvature)
        self._by_qr = self._by_qr or is_held_back
        if is_held_back and not quadratic.takes(model):  # for groups there is no QR
            alpha = stretched(model, p, found.lam, found.step, image)
            found, image = found._replace(x=found.x + (alpha - 1) * found.step, step=alpha * found.step), alpha * image
        return found, image, pivots + products

    def _shared_at_first(self, curvature: Curvature, block: Block) -> tuple[Curvature, float]:
        """The curvature for a step on several signals, and the cost of its factorisations.

        With their mean curvature all signals share one, but need more steps: the more, the fewer residuals lie below δ.
        So they share it only until that has cost as much as a solve in which each has its own.
        """
        size = block.unknowns if self.model.norm.nonneg is not False else woodbury.equivalent_size(block)
        own, shared = _factorising(block.signals, size), _factorising(_systems(self.model), block.unknowns)
        if block.signals == 1 or self._shared_cost > _STEPS * own or shared > own:
            return curvature, own
        self._shared_cost += shared
        return curvature.mean_over(block.signals), shared

    def _gram_scale(
        self, block: Block, curvature: Curvature | None, pivots: float, step: float, residual: float
    ) -> float | None:
        """The factor that makes the block's Gram matrix the Hessian, or None for a Hessian of the step's own.

        A dear one is not made while the plain one, or an old one, halves the residual (Shamanskii, 1967). Steps that
        do not halve it pay for the next.
        """
        if curvature is None:
            block.weigh(None)
            return 1.0
        convex, price = curvature.split()[0], self.costs.gram(block.shape[1], block.stored)
        if price < _RENEWAL * pivots and not block.local:
            return None
        self._stale, self._residual = self._stale + step * (2 * residual > self._residual), residual
        # Without a store, new weights also make each later column dearer.
        if self._stale * (_RENEWAL if block.stored else 1 / _RENEWAL) > price:
            block.weigh(convex)
            self._stale = 0.0
        return float(convex.radial.mean() / (block.weights.radial.mean() if block.weights else 1.0))


def _settings(p: Point, aim: Aim) -> PivotSettings:
    least_correlation = _CANDIDATE * max(min(aim.lam, p.polar), aim.floor)
    return PivotSettings(aim.tau, aim.floor, aim.lam, least_correlation, kkt_tol(aim.precision), NOISE * length(p.w))


def _factorising(systems: float, unknowns: float) -> float:
    """The cost in one step, with the pivots. The calls for the first system do most of what the others need."""
    return 2 * CALLS + (systems - 1) * CALLS / 2 + systems * _PIVOTS * unknowns**3 / _STEPS


def _systems(model: Model) -> float:
    """The factorisations that a step costs, at the least. Under x ≥ 0 each signal has a face of its own."""
    return 1.0 if model.norm.nonneg is False else 1 + _FURTHER_FACE * (model.D.signals - 1)


def _ridge_dominates(block: Block, step: Array, image: Array, curvature: Curvature | None) -> bool:
    ridge = RIDGE * length(block.column_lengths * step) ** 2
    if curvature is None:
        return ridge > _RIDGE_SHARE * inner(image, image)
    return ridge * float(curvature.radial.mean()) > _RIDGE_SHARE * abs(inner(image, curvature.times(image)))
