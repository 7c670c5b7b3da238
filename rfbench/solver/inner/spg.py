"""Projected gradient steps for (P_τ): the paper's spectral method, and a variant with momentum."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from rfbench.solver.model.arrays import EPS, Array, inner, length
from rfbench.solver.model.point import Model, Point

_MEMORY = 10  # f may rise, but not above the largest of this many earlier values


class _Secant(NamedTuple):
    """A step d, with what it showed of f's curvature."""

    d: Array
    Dd: Array
    square: float  # ‖d‖²
    bend: float  # dᵀHd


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
            x = model.norm.project(self._ahead(p), tau, self._guess(p))
            d = x - p.x
            Dd, square = model.D.forward(d), inner(d, d)
            found = _search(model, p, Dd, max(recent, default=math.inf)) if square else None
            if found is None:
                if self._recover():
                    continue
                return
            alpha, r, f = found
            if alpha < 1:
                d, Dd, square = alpha * d, alpha * Dd, alpha**2 * square
                x = p.x + d
            w, p = p.w, model.point(x, r, f=f)
            change = w - p.w
            self._adapt(_Secant(d, Dd, square, inner(Dd, change)), change, alpha)
            if self.gamma * p.multiplier > 1e6 * tau:  # on a flat stretch γ would overflow
                self.gamma = min(self.gamma, 1e3 * tau / length(p.g))
            recent.append(f)
            yield p

    def _guess(self, p: Point) -> float | None:
        """Of the projection's κ. None asks for the paper's sort."""
        return None

    def _ahead(self, p: Point) -> Array:
        ahead = self.gamma * p.g
        ahead += p.x
        return ahead

    def _adapt(self, step: _Secant, change: Array, alpha: float) -> None:
        # Along a straight or concave stretch the quotient says nothing, so try a longer step.
        self.gamma = min(step.square / step.bend, 1e3 * self.gamma) if step.bend > 0 else 4 * self.gamma

    def _recover(self) -> bool:
        """After a failed line search: whether another attempt could do better."""
        self.gamma = 0.0
        return False


class HeavyBall(SpectralGradient):
    """Polyak's momentum, tuned to the two Ritz values of the Hessian that the last two steps give.

    On a badly conditioned face it needs a half to a third of the steps, at no further product.
    """

    def __init__(self) -> None:
        super().__init__()
        self._model: Model | None = None
        self._last: _Secant | None = None
        self._beta = 0.0
        self._top = 0.0  # the largest curvature of late

    def steps(self, model: Model, p: Point, tau: float) -> Iterator[Point]:
        if model is not self._model:  # the last step was in other columns
            self._model, self._last, self._beta = model, None, 0.0
        return super().steps(model, p, tau)

    def _guess(self, p: Point) -> float | None:
        """At the solution κ = γλ."""
        return 0.8 * self.gamma * max(p.pairing / p.norm if p.norm else 0.0, 0.5 * p.polar)

    def _ahead(self, p: Point) -> Array:
        ahead = super()._ahead(p)
        if self._last and self._beta:
            ahead += self._beta * self._last.d
        return ahead

    def _adapt(self, step: _Secant, change: Array, alpha: float) -> None:
        last, self._last, self._beta = self._last, step, 0.0
        ritz = last and _ritz_values(step, last, inner(step.d, last.d), inner(last.Dd, change))
        if not ritz or alpha < 1:
            super()._adapt(step, change, alpha)
            return
        # Ritz values lie inside the spectrum, so widen them.
        self._top = max(1.2 * ritz[1], 0.9 * self._top)
        low, high = math.sqrt(0.7 * max(ritz[0], 1e-4 * ritz[1])), math.sqrt(self._top)
        self.gamma, self._beta = 4 / (high + low) ** 2, ((high - low) / (high + low)) ** 2

    def _recover(self) -> bool:
        pushed, self._beta = self._beta > 0, 0.0
        return pushed or super()._recover()


def _ritz_values(a: _Secant, b: _Secant, overlap: float, cross: float) -> tuple[float, float] | None:
    """The curvatures, low and high, in the plane of two steps. None if they span no plane or it is not convex."""
    size = math.sqrt(a.square) * math.sqrt(b.square)
    cosine, cross, ha, hb = overlap / size, cross / size, a.bend / a.square, b.bend / b.square
    area = 1 - cosine**2
    if area < 1e-8 or min(ha, hb) <= 0:
        return None
    mean = (ha + hb - 2 * cross * cosine) / (2 * area)
    half_width = math.sqrt(max(mean**2 - (ha * hb - cross**2) / area, 0))
    return (mean - half_width, mean + half_width) if mean > half_width else None


def _search(model: Model, p: Point, Dd: Array, ceiling: float) -> tuple[float, Array, float] | None:
    """The step α, its residual and its f. The residual is affine in α, so no trial needs a product."""
    alpha, rate = 1.0, inner(p.w, Dd)
    while alpha > 1e-14:
        r = p.r - (Dd if alpha == 1 else alpha * Dd)
        f = model.f.value(r)
        if f <= ceiling - 1e-4 * alpha * max(rate, 0) + 8 * EPS * p.f:
            return alpha, r, f
        excess = f - p.f + alpha * rate
        alpha *= min(max(0.5 * alpha * rate / excess, 0.1), 0.5) if excess > 0 else 0.5
    return None
