"""Spectral projected gradient for (P_τ): the paper's Section III.

    d = P(x + γg) − x,    x ← x + αd,    γ ← ‖αd‖² / ⟨αd, fall of g⟩,

where g = Dᴴ∇f and P projects onto the ball. α is the first share of d at which f lies below its largest recent value.
At a fixed λ, soft thresholding by γλ takes the place of P.
"""

import math
from collections import deque
from collections.abc import Iterator

from rfbench.solver.inner.engines.base import Aim, Engine, Form, Move
from rfbench.solver.inner.engines.line_search import ARMIJO
from rfbench.solver.model.arrays import Array, inner, length, rounded
from rfbench.solver.model.point import Model, Point
from rfbench.solver.tolerances import NORM_ROUNDING, OBJECTIVE_ROUNDING

_MEMORY = 10  # f may rise, but not above the largest of this many earlier values
_STEP_BITS = 8  # of a step length that are kept, under a nonconvex loss
_SHORTEST = 1e-14  # a step below which x no longer moves
_LEAST_CUT, _MOST_CUT = 0.5, 0.1  # Birgin's safeguards on the interpolated step
_MOST_GROWTH, _FLAT_GROWTH = 1e3, 4  # of γ in one step; and where f shows no curvature
_FAR, _NEAR = 1e6, 1e3  # times τ: a gradient step longer than the first is cut to the second, or γ would overflow


class Spg(Engine):
    """The paper's equation (12) with the spectral step and line search of Birgin, Martínez and Raydan (2000)."""

    _gamma = 0.0  # carries over from call to call

    def price(self, size: int, independence: float) -> float:
        return self.costs.gradient_solve(self.model.D.shape[1], independence)

    def form(self, size: int) -> Form:
        return Form.WHOLE

    def steps(self, model: Model, p: Point, aim: Aim) -> Iterator[Move]:
        """Towards a level, τ moves by Newton's rule (van den Berg and Friedlander, 2008) once its sign is proven."""
        cost, lam, start = self.costs.gradient_step(model.D.shape[1]), aim.floor * aim.is_fixed, None
        while start is not p:
            start, to_level = p, aim.level > -math.inf and p.multiplier
            tau = max(p.norm + (p.f - aim.level) / p.multiplier, p.norm / 2) if to_level else aim.tau
            for p in self.points(model, start, tau, lam):
                yield Move(p.x, p.r, lam or p.polar, cost, p)
                if to_level and tau * p.polar - p.g_dot_x < abs(p.f - aim.level) / 2:
                    break

    def points(self, model: Model, p: Point, tau: float, lam: float = 0.0) -> Iterator[Point]:
        """After each step on f + λ‖x‖₁ in the ball, until the line search finds no way down."""
        norm, radius = model.norm, tau if tau < math.inf else p.norm or p.f / lam
        if not p.multiplier:
            yield model.confined(p, tau)
            return
        room = abs(radius - p.norm)  # on the ball's surface that is rounding, which must not decide the first step
        self._gamma = self._gamma or (room if room > NORM_ROUNDING * radius else radius) / length(p.g)
        recent = deque([p.f + lam * p.norm] if p.within(tau) else [], _MEMORY)
        while True:
            if not model.loss.convex:  # the quotient would blow up a sum's last bit, until it chose the minimum
                self._gamma = rounded(self._gamma, _STEP_BITS)
            u, costs = p.x + self._gamma * p.g, 1.0 if norm.weights is None else norm.weights
            x = u - norm.clipped(u, self._gamma * lam * costs) if lam else norm.project(u, tau)
            d = x - p.x
            Dd, square, growth = model.D.forward(d), inner(d, d), lam and lam * (norm(x) - p.norm)
            found = _search(model, p, Dd, growth, max(recent, default=math.inf) - lam * p.norm) if square else None
            if found is None:
                self._gamma = 0.0
                return
            alpha, r, f = found
            if alpha < 1:
                d, Dd, square = alpha * d, alpha * Dd, alpha**2 * square
                x = p.x + d
            w, p = p.w, model.rough_point(x, r, f=f)
            # Along a straight or concave stretch the quotient says nothing, so try a longer step.
            curvature = inner(Dd, w - p.w)
            self._gamma = (
                min(square / curvature, _MOST_GROWTH * self._gamma) if curvature > 0 else _FLAT_GROWTH * self._gamma
            )
            if self._gamma * p.multiplier > _FAR * radius:
                self._gamma = min(self._gamma, _NEAR * radius / length(p.g))
            recent.append(f + lam * p.norm)
            yield p


def _search(model: Model, p: Point, Dd: Array, growth: float, ceiling: float) -> tuple[float, Array, float] | None:
    """The step α, its residual and its f. `growth` is that of λ‖x‖₁ in the whole step."""
    alpha, rate = 1.0, inner(p.w, Dd) - growth
    while alpha > _SHORTEST:
        r = p.r - (Dd if alpha == 1 else alpha * Dd)
        f = model.f.value(r)
        if f + alpha * growth <= ceiling - ARMIJO * alpha * max(rate, 0) + OBJECTIVE_ROUNDING * p.f:
            return alpha, r, f
        excess = f + alpha * growth - p.f + alpha * rate
        alpha *= min(max(0.5 * alpha * rate / excess, _MOST_CUT), _LEAST_CUT) if excess > 0 else _LEAST_CUT
    return None
