"""What is true of an answer, from products with the user's D and Dᴴ. No number here comes from an engine."""

from typing import NamedTuple

import numpy as np

from rfbench.solver.model.arrays import Array, inner, length
from rfbench.solver.model.point import Model


class Primal(NamedTuple):
    x: Array  # in the user's precision
    r: Array
    rho: float
    norm: float

    @classmethod
    def at(cls, model: Model, x: Array) -> "Primal":
        rounded = x.astype(model.D.dtype)
        x = rounded.astype(x.dtype, copy=False)
        norm = model.norm(x)
        r = model.y - model.D.forward_afresh(x) if norm else model.y
        return cls(rounded, r, float(model.loss.value(r)), norm)


class Dual(NamedTuple):
    """A dual point w. If the loss is convex, every x has ρ(y − Dx) ≥ value − polar·‖x‖₁."""

    w: Array
    g: Array  # Dᴴw
    value: float  # Re⟨w, y⟩ − ρ*(w)
    polar: float

    @classmethod
    def at(cls, model: Model, r: Array) -> "Dual":
        """w = ∇ρ(r) for any r, a residual or not. Then ρ*(w) = Re⟨w, r⟩ − ρ(r) (Fenchel), so no conjugate is needed."""
        w = model.loss.gradient(r)
        g = model.D.adjoint_afresh(w)
        return cls(w, g, model.loss.value(r) + inner(w, model.y - r), model.norm.polar(g))

    @classmethod
    def void(cls, model: Model) -> "Dual":
        """w = 0, which proves nothing and so is always true."""
        return cls(np.zeros_like(model.y), np.zeros(model.D.shape[1], model.D.x_type), 0.0, 0.0)

    def least_norm(self, sigma: float) -> float:
        """Of any x with ρ ≤ σ."""
        return max((self.value - sigma) / self.polar, 0.0) if self.polar else 0.0

    def least_misfit(self, tau: float) -> float:
        """Of any x with ‖x‖₁ ≤ τ."""
        return max(self.value - tau * self.polar, 0.0)

    def contradicts(self, model: Model, primal: Primal, tol: float) -> bool:
        """Whether x itself breaks the bound, or fails the dot test with w, by more than `tol` and rounding."""
        Dx, x = model.y - primal.r, primal.x.astype(self.g.dtype)
        sizes = length(self.w) * (length(Dx) + length(model.y)) + inner(np.abs(self.g), np.abs(x))
        allowed = tol * self.polar * primal.norm + model.D.rounding * sizes
        excess = self.value - self.polar * primal.norm - primal.rho
        return max(excess, abs(inner(self.w, Dx) - inner(self.g, x))) > allowed
