"""Each step finds the exact minimum of the quadratic model of `newton.py`, on the working set.

With H = DᴴWD, that is an x whose support F and signs s meet

    H_FF·(x − z)_F = g_F − λ(c·s)_F on F,    |g − H(x − z)|ⱼ ≤ λcⱼ elsewhere,

where z is the present point and c the weights. `quadratic.py` builds H, `exchange.py` and `pivoting.py` search for F,
and `variational.py` brings groups into this form.
"""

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
_SQUARES = 3  # matrices of the size of the Gram matrix that a step holds
_CANDIDATE = 0.8  # an entry with a lower share of λ as its correlation is left out of a step
_KKT_TOL, _KKT_SHARE = 1e-8, 0.05  # by which a correlation may exceed λ: at the most, and of what the target allows
_RIDGE_SHARE = 0.1  # of a step's curvature. With more, the normal equations cannot see the columns' differences
_PIVOTS = 0.25  # the cost of those of a solve, over n³
_STEPS = 12  # in a solve that is not real least squares
_SHARING = 8  # times as many steps are needed with a shared Hessian, even where it is like each signal's own
_RENEWAL = 4  # Gram matrices that the steps of a solve may pay for, in units of their own cost


def kkt_tol(precision: float) -> float:
    """The share by which a correlation may exceed λ. Without it, duplicate columns would enter on rounding."""
    return min(_KKT_TOL, _KKT_SHARE * precision)


class ActiveSet(Newton):
    exact = True
    _by_qr, _shared_steps = False, 0
    _stale, _residual = 0.0, math.inf  # the cost of the slow steps since the block's weights were renewed

    def price(self, size: int, independence: float) -> float:
        model, costs, n = self.model, self.costs, size * width(self.model.D.x_type)
        if not costs.has_room(_SQUARES * n * n):
            return math.inf
        gram, pivots = costs.gram(size, is_stored(model.D, size)), _PIVOTS * n**3
        once = gram + pivots + (2 * size * costs.column if model.D.entries is None else 0.0)
        if model.is_lasso:
            return once + CALLS
        if quadratic.takes(model):
            return once + _STEPS * CALLS + gram + pivots
        return once + _STEPS * (CALLS + _systems(model) * (2 * CALLS + pivots + (0 if model.quadratic else gram)))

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
        systems = _systems(model)
        if quadratic.takes(model):
            scale = self._gram_scale(block, curvature, pivots, cost, p.residual(aim.lam))
            found = quadratic.minimum(model, block, p, aim.level, settings, curvature, scale, self._by_qr)
        else:
            block.weigh(None)
            model_curvature = curvature and self._shared_if_it_pays(curvature, model.D.signals)
            found = variational.minimum(model, block, p, aim.level, settings, model_curvature)
            is_own = model_curvature is not None and model_curvature is curvature
            systems = model.D.signals if is_own else systems
        image = block.forward(found.step)
        self._by_qr = self._by_qr or _ridge_dominates(block, found.step, image, curvature)
        return found, image, cost + (systems - 1) * pivots

    def _shared_if_it_pays(self, curvature: Curvature, signals: int) -> Curvature:
        """With their mean curvature all signals share one factorisation, but take about 1/likeness² times the steps.

        That guess is believed until those steps have cost as much as a solve without them.
        """
        if signals < _SHARING or self._shared_steps > _STEPS * signals:
            return curvature
        mean, likeness = curvature.mean_over(signals)
        if signals * likeness**2 < _SHARING:
            return curvature
        self._shared_steps += 1
        return mean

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


def _systems(model: Model) -> int:
    """That a step must factorise, at the least. Under x ≥ 0 each signal has a face of its own."""
    return 1 if model.norm.nonneg is False else model.D.signals


def _ridge_dominates(block: Block, step: Array, image: Array, curvature: Curvature | None) -> bool:
    ridge = RIDGE * length(block.column_lengths * step) ** 2
    if curvature is None:
        return ridge > _RIDGE_SHARE * inner(image, image)
    return ridge * float(curvature.radial.mean()) > _RIDGE_SHARE * abs(inner(image, curvature.times(image)))
