"""Spectral projected gradient for (P_τ): the paper's Section III."""

import math
from collections import deque
from collections.abc import Iterator

from rfbench.solver.model.arrays import EPS, Array, inner, length
from rfbench.solver.model.point import Model, Point

_MEMORY = 10  # f may rise, but not above the largest of this many earlier values
_ARMIJO = 1e-4  # the share of the promised decrease that a step must give
_SHORTEST = 1e-14  # a step below which x no longer moves
_LEAST_CUT, _MOST_CUT = 0.5, 0.1  # Birgin's safeguards on the interpolated step
_F_ROUNDING = 8 * EPS
_MOST_GROWTH, _FLAT_GROWTH = 1e3, 4  # of γ in one step; and where f shows no curvature
_FAR, _NEAR = 1e6, 1e3  # times τ: a gradient step longer than the first is cut to the second, or γ would overflow


class SpectralGradient:
    """The paper's equation (12) with the spectral step and line search of Birgin, Martínez and Raydan (2000).

    The step γ carries over from call to call.
    """

    def __init__(self) -> None:
        self.gamma = 0.0

    def steps(self, model: Model, p: Point, tau: float) -> Iterator[Point]:
        """The points after each step, until the line search finds no way down."""
        if not p.multiplier:
            yield model.confined(p, tau)
            return
        self.gamma = self.gamma or (abs(tau - p.norm) or tau) / length(p.g)
        recent = deque([p.f] if p.within(tau) else [], _MEMORY)
        while True:
            x = model.norm.project(p.x + self.gamma * p.g, tau)
            d = x - p.x
            Dd, square = model.D.forward(d), inner(d, d)
            found = _search(model, p, Dd, max(recent, default=math.inf)) if square else None
            if found is None:
                self.gamma = 0.0
                return
            alpha, r, f = found
            if alpha < 1:
                d, Dd, square = alpha * d, alpha * Dd, alpha**2 * square
                x = p.x + d
            w, p = p.w, model.rough_point(x, r, f=f)
            # Along a straight or concave stretch the quotient says nothing, so try a longer step.
            bend = inner(Dd, w - p.w)
            self.gamma = min(square / bend, _MOST_GROWTH * self.gamma) if bend > 0 else _FLAT_GROWTH * self.gamma
            if self.gamma * p.multiplier > _FAR * tau:
                self.gamma = min(self.gamma, _NEAR * tau / length(p.g))
            recent.append(f)
            yield p


def _search(model: Model, p: Point, Dd: Array, ceiling: float) -> tuple[float, Array, float] | None:
    """The step α, its residual and its f. The residual is affine in α, so no trial needs a product."""
    alpha, rate = 1.0, inner(p.w, Dd)
    while alpha > _SHORTEST:
        r = p.r - (Dd if alpha == 1 else alpha * Dd)
        f = model.f.value(r)
        if f <= ceiling - _ARMIJO * alpha * max(rate, 0) + _F_ROUNDING * p.f:
            return alpha, r, f
        excess = f - p.f + alpha * rate
        alpha *= min(max(0.5 * alpha * rate / excess, _MOST_CUT), _LEAST_CUT) if excess > 0 else _LEAST_CUT
    return None
