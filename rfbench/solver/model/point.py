"""The data of a problem, and what is known about one point of it.

The slope and the bounds are those of Aravkin, Burke and Friedlander (2013), Variational properties of value functions.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfbench.solver.model.arrays import Array, inner, length
from rfbench.solver.model.losses import HalfSquares, LeastSquares, Loss
from rfbench.solver.model.maps import LinearMap
from rfbench.solver.model.norm import Norm
from rfbench.solver.model.progress import Progress
from rfbench.solver.model.result import Step
from rfbench.solver.model.rows import RowMap, Rows
from rfbench.solver.tolerances import EPS, NORM_ROUNDING, ORTHOGONAL

_ASTRAY = 10  # times the misfit of x = 0


@dataclass(slots=True)
class Measures:
    """The numbers by which an x is judged. f is the smooth misfit: ρ, or ½ρ² for least squares."""

    f: float
    rho: float
    scale: float  # dρ/df
    norm: float  # ‖x‖₁
    polar: float  # the dual norm of the gradient g: the multiplier λ, once x is optimal for its τ
    g_dot_x: float  # Re⟨g, x⟩, which then equals λ‖x‖₁

    @property
    def slope(self) -> float:
        """ν′(τ), if x solves (P_τ)."""
        return -self.polar * self.scale

    @property
    def multiplier(self) -> float:
        """The size of λ. Past the optimum under x ≥ 0, `polar` alone would give 0."""
        return max(self.polar, -self.g_dot_x / self.norm) if self.norm else self.polar

    @property
    def complementarity_gap(self) -> float:
        """Relative: 0 if x is stationary for its own τ, and about 1 if it is far from that."""
        most = self.multiplier * self.norm
        return 1 - self.g_dot_x / most if most else 0.0

    @property
    def mean_correlation(self) -> float:
        """Of the support. For a rough point it is a far better guess of λ than the highest."""
        return max(self.g_dot_x / self.norm, 0.0) if self.norm else 0.0

    @property
    def own_gap(self) -> float:
        """The duality gap of f at x's own norm."""
        return max(self.polar * self.norm - self.g_dot_x, 0.0)

    def residual(self, lam: float) -> float:
        """0 if x minimises f + λ‖x‖₁: no correlation is above λ, and those of the support are λ."""
        off = max(self.polar - lam, 0) + (abs(lam - self.g_dot_x / self.norm) if self.norm else 0)
        return off / lam if lam else math.inf

    def within(self, tau: float) -> bool:
        """Whether ‖x‖₁ ≤ τ, up to rounding."""
        return self.norm <= tau * (1 + NORM_ROUNDING)

    def gap(self, tau: float) -> float:
        """The duality gap of (P_τ): for a convex loss, ρ − ν(τ) is at most this."""
        return min((tau * self.polar - self.g_dot_x) * self.scale, self.rho)

    def bound(self, sigma: float) -> float:
        """Weak duality: for a convex loss, no x with ρ ≤ σ has a smaller norm."""
        excess, fall = self.rho - sigma + self.g_dot_x * self.scale, self.polar * self.scale
        if excess <= 0:
            return 0.0
        return excess / fall if fall else math.inf


@dataclass(slots=True)
class Point(Measures):
    """An x with its residual and gradient."""

    x: Array
    r: Array  # y − Dx
    w: Array  # ∇f(r)
    g: Array  # Dᴴw, the direction of steepest descent

    def on(self, indices: Array) -> "Point":
        """The same point in some columns, which cover its support."""
        x, g = self.x[indices], self.g[indices]
        return Point(self.f, self.rho, self.scale, self.norm, self.polar, self.g_dot_x, x, self.r, self.w, g)


class Model:
    """D, y, the loss and the norm. A part of the problem has no say in the best point."""

    # Gives x with its best free entries under a loss, and the residual; see `inner/free.py`. A working set has none.
    fit_free: Callable[[Loss, Array, Array], tuple[Array, Array] | None] | None = None

    def __init__(
        self, D: LinearMap, y: Array, loss: Loss, norm: Norm, progress: Progress, is_part: bool = False
    ) -> None:
        self.D, self.y, self.loss, self.norm, self.progress, self.is_part = D, y, loss, norm, progress, is_part
        self.quadratic = type(loss) is LeastSquares
        self.f = _HALF_SQUARES if self.quadratic else loss

    @property
    def is_lasso(self) -> bool:
        """Real least squares beside an ℓ1 norm, where f and the norm are their own models on each face."""
        return self.quadratic and self.norm.entrywise and self.D.x_type.kind != "c"

    @property
    def metric(self) -> Array:
        """Jacobi's preconditioner: one over each column's squared length."""
        lengths = self.norm.evened(self.D.column_lengths)
        return np.asarray(np.where(lengths, lengths, lengths.max() or 1.0) ** -2.0)

    @property
    def work(self) -> float:
        """So far, in products with D."""
        return self.D.products + self.progress.further_work

    def offer(self, x: Array, r: Array) -> None:
        """As the best point so far."""
        if self.progress.incumbent:
            self.progress.incumbent.offer(x, r, self.norm(x), self.loss, self.loss.value(r))

    def level(self, sigma: float) -> float:
        """The f at which ρ = σ."""
        return 0.5 * sigma**2 if self.quadratic else sigma

    def misfit(self, f: float) -> tuple[float, float]:
        """ρ and dρ/df."""
        if not self.quadratic:
            return f, 1.0
        rho = math.sqrt(2 * f)
        return rho, 1 / rho if rho else 0.0

    def with_loss(self, loss: Loss, norm: Norm | None = None) -> "Model":
        """`norm` may differ from the present one in its positive weights."""
        model = Model(self.D, self.y, loss, norm or self.norm, self.progress, self.is_part)
        model.fit_free = self.fit_free
        return model

    def on(self, block: LinearMap, indices: Array) -> "Model":
        """The problem on the entries of x at `indices`, whose columns `block` holds."""
        return Model(block, self.y, self.loss, self.norm.restrict(indices), self.progress, is_part=True)

    def on_rows(self, rows: Rows) -> "Model":
        if rows.change_nothing:
            return self
        return Model(RowMap(self.D, rows), rows.taken(self.y), self.loss, self.norm, self.progress)

    def step(self, p: Point, sigma: float) -> Step:
        """p as an entry of the history."""
        return Step(p.norm, p.rho, p.rho - sigma, p.slope, self.D.products)

    def confined(self, p: Point, tau: float) -> Point:
        """p, or its projection if it lies outside the ball."""
        return p if p.within(tau) else self.point(self.norm.project(p.x, tau))

    def is_orthogonal(self, w: Array, g: Array) -> bool:
        """Whether no more of any column can lower the misfit: g = Dᴴw is rounding beside each column's own length.

        That of the data counts too, as a change in the last digit of D's entries would make such a g exactly 0.
        """
        is_flat = np.abs(self.norm.confined(g)) <= max(ORTHOGONAL, self.D.given_eps / self.D.eps) * self.rounding(w)
        if self.fit_free:  # which leaves those entries at their best
            is_flat[self.norm.free] = True
        return bool(is_flat.all())

    def is_least(self, p: Point, tol: float) -> bool:
        """Whether no x has a misfit below p's by more than `tol`. Under x ≥ 0, less of x might still do better."""
        excess = abs(p.g_dot_x) - tol * p.rho / (p.scale or 1.0) - self.D.given_eps * length(p.w) * length(self.y)
        return self.is_orthogonal(p.w, p.g) and excess <= ORTHOGONAL * inner(self.rounding(p.w), np.abs(p.x))

    def is_astray(self, f: float, start: Point) -> bool:
        """Whether steps have raised the misfit far above that of x = 0, as they do under a false gradient."""
        return not (f <= start.f or f <= _ASTRAY * self._at_origin)

    @cached_property
    def _at_origin(self) -> float:
        return self.f.value(self.y)

    def is_on_plateau(self, p: Point) -> bool:
        """Whether f changes by less than its rounding, to first order, if the fit moves by as much as y is long.

        A loss that levels off has such points: each row is either fitted exactly, or too far off to pull. Further steps
        would only shrink the gradient until it underflows.
        """
        return length(p.w) * length(self.y) <= EPS * p.f

    def rounding(self, w: Array) -> Array:
        """Of each entry of Dᴴw."""
        return self.D.eps * length(w) * self.D.rounding_lengths

    def origin(self) -> Point:
        return self.point(self.D.zeros(), self.y)

    def settled(self, p: Point) -> Point:
        """A point from `rough_point` with measures that can be trusted."""
        return self.point(p.x, p.r, p.g, p.f) if self.fit_free else p

    def point(
        self, x: Array, r: Array | None = None, g: Array | None = None, f: float | None = None, dual: bool = False
    ) -> Point:
        """Evaluate at x, with its free entries at their best. Whatever the caller already knows saves its product.

        With `dual`, g comes from the very product that a verdict on this point needs, so a matrix need not repeat it.
        """
        r = self.y - self.D.forward(x) if r is None else r
        if self.fit_free and (fitted := self.fit_free(self.f, x, r)):
            return self.rough_point(*fitted, dual=dual)
        return self.rough_point(x, r, g, f, dual)

    def rough_point(
        self, x: Array, r: Array, g: Array | None = None, f: float | None = None, dual: bool = False
    ) -> Point:
        """At x as it is. If anything is free, its measures can guide the next step, but bound nothing."""
        f = self.f.value(r) if f is None else f
        (rho, scale), norm = self.misfit(f), self.norm(x)
        if self.progress.incumbent and not self.is_part:
            self.progress.incumbent.offer(x, r, norm, self.loss, rho)
        self.progress.enforce_time()
        w = self.f.gradient(r)
        if g is None:
            g = self.D.adjoint(self.loss.gradient(r)) * rho if dual and self.quadratic else self.D.adjoint(w)
        return Point(f, rho, scale, norm, self.norm.polar(g), inner(g, x), x, r, w, g)


_HALF_SQUARES = HalfSquares()
