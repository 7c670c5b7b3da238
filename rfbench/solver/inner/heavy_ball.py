"""Projected gradient steps with momentum (Polyak, 1964)."""

import math
from collections.abc import Iterator

from rfbench.solver.inner.spg import Secant, SpectralGradient
from rfbench.solver.model.arrays import Array, inner
from rfbench.solver.model.point import Model, Point

_GUESS = 0.8  # of the projection's threshold: one that is too high costs a second pass
_WIDEN_UP, _WIDEN_DOWN = 1.2, 0.7  # Ritz values lie inside the spectrum
_FORGETTING = 0.9  # of the largest curvature, at each step
_CONDITION = 1e-4  # the least ratio of curvatures that the momentum is tuned to
_FLAT = 1e-8  # two steps with a smaller squared sine span no plane


class HeavyBall(SpectralGradient):
    """Polyak's momentum, tuned to the two Ritz values of the Hessian that the last two steps give.

    On a badly conditioned face it needs a half to a third of the steps, at no further product.
    """

    def __init__(self) -> None:
        super().__init__()
        self._model: Model | None = None
        self._last: Secant | None = None
        self._beta = 0.0
        self._top = 0.0  # the largest curvature of late

    def steps(self, model: Model, p: Point, tau: float) -> Iterator[Point]:
        if model is not self._model:  # the last step was in other columns
            self._model, self._last, self._beta = model, None, 0.0
        return super().steps(model, p, tau)

    def _guess(self, p: Point) -> float | None:
        """At the solution κ = γλ."""
        return _GUESS * self.gamma * max(p.pairing / p.norm if p.norm else 0.0, 0.5 * p.polar)

    def _ahead(self, p: Point) -> Array:
        ahead = super()._ahead(p)
        if self._last and self._beta:
            ahead += self._beta * self._last.d
        return ahead

    def _adapt(self, step: Secant, change: Array, alpha: float) -> None:
        last, self._last, self._beta = self._last, step, 0.0
        ritz = last and _ritz_values(step, last, inner(step.d, last.d), inner(last.Dd, change))
        if not ritz or alpha < 1:
            super()._adapt(step, change, alpha)
            return
        self._top = max(_WIDEN_UP * ritz[1], _FORGETTING * self._top)
        low, high = math.sqrt(_WIDEN_DOWN * max(ritz[0], _CONDITION * ritz[1])), math.sqrt(self._top)
        self.gamma, self._beta = 4 / (high + low) ** 2, ((high - low) / (high + low)) ** 2

    def _recover(self) -> bool:
        pushed, self._beta = self._beta > 0, 0.0
        return pushed or super()._recover()


def _ritz_values(a: Secant, b: Secant, overlap: float, cross: float) -> tuple[float, float] | None:
    """The curvatures, low and high, in the plane of two steps. None if they span no plane or it is not convex."""
    size = math.sqrt(a.square) * math.sqrt(b.square)
    cosine, cross, ha, hb = overlap / size, cross / size, a.bend / a.square, b.bend / b.square
    area = 1 - cosine**2
    if area < _FLAT or min(ha, hb) <= 0:
        return None
    mean = (ha + hb - 2 * cross * cosine) / (2 * area)
    half_width = math.sqrt(max(mean**2 - (ha * hb - cross**2) / area, 0))
    return (mean - half_width, mean + half_width) if mean > half_width else None
