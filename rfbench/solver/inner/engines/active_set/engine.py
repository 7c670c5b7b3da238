"""Each step finds the exact minimum of a quadratic model at the target. For real least squares that is all."""

import math

from rfbench.solver.inner.engines.active_set import quadratic, variational
from rfbench.solver.inner.engines.active_set.quadratic import PivotSettings
from rfbench.solver.inner.engines.base import Aim, Form
from rfbench.solver.inner.engines.block import Block, is_stored
from rfbench.solver.inner.engines.costs import CALLS
from rfbench.solver.inner.engines.curvature import Curvature
from rfbench.solver.inner.engines.newton import Minimum, Newton
from rfbench.solver.model.arrays import Array, inner, length, width
from rfbench.solver.model.point import Model, Point
from rfbench.solver.tolerances import EPS, GRADIENT_NOISE, RIDGE

NOISE = GRADIENT_NOISE * EPS  # of a column's product with w, relative to their lengths
_MOST_UNKNOWNS = 8000  # three square matrices of that size take 1.5 GB
_CANDIDATE = 0.8  # an entry with a lower share of λ as its correlation is left out of a step
_KKT_TOL, _KKT_SHARE = 1e-8, 0.05  # by which a correlation may exceed λ: at the most, and of what the target allows
_RIDGE_SHARE = 0.1  # of a step's curvature. With more, the normal equations cannot see the columns' differences
_PIVOTS = 0.25  # the cost of those of a solve, over n³
_STEPS = 12  # in a solve that is not real least squares
_RENEWAL = 4  # Gram matrices that the steps of a solve may pay for, in units of their own cost


def kkt_tol(precision: float) -> float:
    """The share by which a correlation may exceed λ. Without it, duplicate columns would enter on rounding."""
    return min(_KKT_TOL, _KKT_SHARE * precision)


class ActiveSet(Newton):
    exact = True
    _by_qr = False
    _stale, _residual = 0.0, math.inf  # the cost of the slow steps since the block's weights were renewed

    def price(self, size: int, independence: float) -> float:
        model, costs, n = self.model, self.costs, size * width(self.model.D.x_type)
        if n > _MOST_UNKNOWNS:
            return math.inf
        gram, pivots = costs.gram(size, is_stored(model.D, size)), _PIVOTS * n**3
        once = gram + pivots + (2 * size * costs.column if model.D.entries is None else 0.0)
        if model.is_lasso:
            return once + CALLS
        if quadratic.takes(model):
            return once + _STEPS * CALLS + gram + pivots
        systems = 1 if model.quadratic and model.norm.nonneg is False else model.D.signals
        return once + _STEPS * (CALLS + systems * (2 * CALLS + pivots + (0 if model.quadratic else gram)))

    def form(self, size: int) -> Form:
        return Form.BLOCK

    def minimum(self, model: Model, p: Point, aim: Aim, curvature: Curvature | None) -> tuple[Minimum, Array, float]:
        block = model.D
        assert isinstance(block, Block)
        least_correlation = _CANDIDATE * max(min(aim.lam, p.polar), aim.floor)
        settings = PivotSettings(
            aim.tau, aim.floor, aim.lam, least_correlation, kkt_tol(aim.precision), NOISE * length(p.w)
        )
        pivots = 2 * CALLS + _PIVOTS * block.unknowns**3 / _STEPS
        cost = pivots + 2 * self.costs.gradient_step(block.shape[1])
        if quadratic.takes(model):
            scale = self._gram_scale(block, curvature, pivots, cost, p.residual(aim.lam))
            found = quadratic.minimum(model, block, p, aim.level, settings, curvature, scale, self._by_qr)
        else:
            block.weigh(None)
            found = variational.minimum(model, block, p, aim.level, settings, curvature)
        image = block.forward(found.step)
        self._by_qr = self._by_qr or _ridge_dominates(block, found.step, image, curvature)
        return found, image, cost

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
        if price < _RENEWAL * pivots:
            return None
        self._stale, self._residual = self._stale + step * (2 * residual > self._residual), residual
        if _RENEWAL * self._stale > price:
            block.weigh(convex)
            self._stale = 0.0
        return float(convex.radial.mean() / (block.weights.radial.mean() if block.weights else 1.0))


def _ridge_dominates(block: Block, step: Array, image: Array, curvature: Curvature | None) -> bool:
    ridge = RIDGE * length(block.column_lengths * step) ** 2
    if curvature is None:
        return ridge > _RIDGE_SHARE * inner(image, image)
    return ridge * float(curvature.radial.mean()) > _RIDGE_SHARE * abs(inner(image, curvature.times(image)))
