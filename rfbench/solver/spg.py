"""Spectral projected gradient for (P_τ), after Birgin, Martínez and Raydan (2000)."""

from collections import deque
from collections.abc import Iterator

from rfbench.solver.arrays import EPS, Array, inner, length
from rfbench.solver.model import Model, Point
from rfbench.solver.norm import Threshold

_MEMORY = 10  # f may rise, but not above the largest of this many earlier values


class SpectralGradient:
    """The paper's equation (12), with Barzilai and Borwein's step γ, which carries over from call to call."""

    def __init__(self, threshold: Threshold) -> None:
        self.threshold = threshold
        self.gamma = 0.0

    def steps(self, model: Model, p: Point, tau: float) -> Iterator[Point]:
        """The points after each step, until the line search finds no way down."""
        if not p.polar:
            if not p.within(tau):
                yield model.point(model.norm.project(p.x, tau, self.threshold))
            return
        self.gamma = self.gamma or (abs(tau - p.norm) or tau) / length(p.g)
        recent = deque([p.f] if p.within(tau) else [], _MEMORY)
        while True:
            x = model.norm.project(p.x + self.gamma * p.g, tau, self.threshold)
            d = x - p.x
            Dd, squared = model.D.forward(d), inner(d, d)
            found = _search(model, p, Dd, max(recent, default=float("inf"))) if squared else None
            if found is None:
                self.gamma = 0.0
                return
            alpha, r, f = found
            w, p = p.w, model.point(x if alpha == 1 else p.x + alpha * d, r, f=f)
            bend = inner(Dd, w - p.w)
            # Along a straight or concave stretch the quotient says nothing, so try a longer step.
            self.gamma = min(alpha * squared / bend, 1e3 * self.gamma) if bend > 0 else 4 * self.gamma
            self.gamma = min(self.gamma, 1e3 * tau / (length(p.g) or 1.0))
            recent.append(f)
            yield p


def _search(model: Model, p: Point, Dd: Array, ceiling: float) -> tuple[float, Array, float] | None:
    """The step α, its residual and its f. The residual is affine in α, so no trial needs a product."""
    alpha, rate = 1.0, inner(p.w, Dd)
    while alpha > 1e-14:
        r = p.r - alpha * Dd
        f = model.f.value(r)
        if f <= ceiling - 1e-4 * alpha * rate + 8 * EPS * p.f:
            return alpha, r, f
        excess = f - p.f + alpha * rate
        alpha *= min(max(0.5 * alpha * rate / excess, 0.1), 0.5) if excess > 0 else 0.5
    return None
