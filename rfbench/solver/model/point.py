"""The data of a problem, and what is known about one point of it.

The slope and the bounds are those of Aravkin, Burke and Friedlander (2013), Variational properties of value functions.
"""

from dataclasses import dataclass

import numpy as np

from rfbench.solver.model.arrays import Array, inner
from rfbench.solver.model.losses import HalfSquares, LeastSquares, Loss
from rfbench.solver.model.maps import LinearMap
from rfbench.solver.model.norm import L1Norm
from rfbench.solver.model.progress import Progress
from rfbench.solver.model.result import Step

NORM_ROUNDING = 1e-12  # of a long sum, relative


@dataclass(slots=True)
class Point:
    """An x with its residual and gradient. f is the smooth misfit: ρ, or ½ρ² for least squares."""

    x: Array
    r: Array  # y − Dx
    w: Array  # ∇f(r)
    g: Array  # Dᴴw, the direction of steepest descent
    f: float
    rho: float
    norm: float  # ‖x‖₁
    polar: float  # the dual norm of g: the multiplier λ, once x is optimal for its τ
    pairing: float  # Re⟨g, x⟩, which then equals λ‖x‖₁
    scale: float  # dρ/df

    @property
    def slope(self) -> float:
        """ν′(τ), if x solves (P_τ)."""
        return -self.polar * self.scale

    @property
    def multiplier(self) -> float:
        """The size of λ. Past the optimum under x ≥ 0, `polar` alone would give 0."""
        return max(self.polar, -self.pairing / self.norm) if self.norm else self.polar

    @property
    def misalignment(self) -> float:
        """0 if x is stationary for its own τ, and about 1 if it is far from that."""
        return 1 - self.pairing / (self.multiplier * self.norm) if self.multiplier * self.norm else 0.0

    def within(self, tau: float) -> bool:
        """Whether ‖x‖₁ ≤ τ, up to rounding."""
        return self.norm <= tau * (1 + NORM_ROUNDING)

    def gap(self, tau: float) -> float:
        """The duality gap of (P_τ): for a convex loss, ρ − ν(τ) is at most this."""
        return min((tau * self.polar - self.pairing) * self.scale, self.rho)

    def bound(self, sigma: float) -> float:
        """Weak duality: for a convex loss, no x with ρ ≤ σ has a smaller norm."""
        excess = self.rho - sigma + self.pairing * self.scale
        if excess <= 0:
            return 0.0
        return excess / -self.slope if self.slope else np.inf


class Model:
    """D, y, the loss and the norm. `indices` tells which columns of the user's D these are, if not all."""

    def __init__(
        self, D: LinearMap, y: Array, loss: Loss, norm: L1Norm, progress: Progress, indices: Array | None = None
    ) -> None:
        self.D, self.y, self.loss, self.norm, self.progress, self.indices = D, y, loss, norm, progress, indices
        self.quadratic = type(loss) is LeastSquares
        self.f = HalfSquares() if self.quadratic else loss

    def level(self, sigma: float) -> float:
        """The f at which ρ = σ."""
        return 0.5 * sigma**2 if self.quadratic else sigma

    def with_loss(self, loss: Loss) -> "Model":
        return Model(self.D, self.y, loss, self.norm, self.progress, self.indices)

    def on(self, block: LinearMap, indices: Array) -> "Model":
        """The problem on the columns of D at `indices`, which `block` holds."""
        return Model(block, self.y, self.loss, self.norm.restrict(indices), self.progress, indices)

    def step(self, p: Point, sigma: float) -> Step:
        """p as an entry of the history."""
        return Step(p.norm, p.rho, p.rho - sigma, p.slope, self.D.products)

    def confined(self, p: Point, tau: float) -> Point:
        """p, or its projection if it lies outside the ball."""
        return p if p.within(tau) else self.point(self.norm.project(p.x, tau))

    def origin(self) -> Point:
        return self.point(np.zeros(self.D.shape[1], self.D.x_type), self.y)

    def point(self, x: Array, r: Array | None = None, g: Array | None = None, f: float | None = None) -> Point:
        """Evaluate at x. Whatever the caller already knows saves its product."""
        r = self.y - self.D.forward(x) if r is None else r
        f = self.f.value(r) if f is None else f
        rho, scale, norm = f, 1.0, self.norm(x)
        if self.quadratic:
            rho = (2 * f) ** 0.5
            scale = 1 / rho if rho else 0.0
        if self.progress.incumbent:
            self.progress.incumbent.offer(x, self.indices, r, norm, self.loss, rho)
            self.progress.enforce_time()
        w = self.f.gradient(r)
        g = self.D.adjoint(w) if g is None else g
        return Point(x, r, w, g, f, rho, norm, self.norm.polar(g), inner(g, x), scale)
