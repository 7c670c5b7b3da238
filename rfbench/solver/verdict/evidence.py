"""What is true of an answer, from products with the user's D and Dᴴ. No number here comes from an engine."""

from typing import NamedTuple

import numpy as np

from rfbench.solver.arguments.presolve import Solution
from rfbench.solver.model.arrays import Array, inner, length, row_lengths
from rfbench.solver.model.maps import cast
from rfbench.solver.model.point import Model
from rfbench.solver.tolerances import EPS, SINGLE_PRECISION_MARGIN


class Primal(NamedTuple):
    x: Array  # in the user's precision
    intercept: Array | None
    fit: Array  # Dx
    r: Array
    rho: float
    norm: float

    @classmethod
    def at(cls, model: Model, answer: Solution) -> "Primal":
        x = cast(answer.x, model.D.x_type)
        norm = model.norm(x)
        fit = model.D.forward_afresh(x) if norm or x.any() else np.zeros_like(model.y)
        r = model.y - fit
        if answer.intercept is not None:
            r -= model.D.constant_image(answer.intercept)
        return cls(*answer, fit, r, float(model.loss.value(r)), norm)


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
        return cls(w, g, model.loss.value(r) + inner(w, model.y - r), _polar(model, w, g))

    @classmethod
    def void(cls, model: Model) -> "Dual":
        """w = 0, which proves nothing and so is always true."""
        return cls(np.zeros_like(model.y), model.D.zeros(), 0.0, 0.0)

    def least_norm(self, sigma: float) -> float:
        """Of any x with ρ ≤ σ."""
        return max((self.value - sigma) / self.polar, 0.0) if self.polar else 0.0

    def least_misfit(self, tau: float) -> float:
        """Of any x with ‖x‖₁ ≤ τ."""
        return max(self.value - tau * self.polar, 0.0)

    def proves_least(self, model: Model, primal: Primal, ceiling: float, tol: float) -> bool:
        """Whether no x of any norm has a misfit below `ceiling`, or below that of `primal` by more than `tol`."""
        rounding = max(model.D.rounding, model.D.given_eps) * length(self.w) * length(model.y)
        tight = abs(primal.rho - self.value) <= tol * primal.rho + rounding
        return tight and self.value > ceiling + rounding and model.is_orthogonal(self.w, self.g)

    def contradicts(self, model: Model, primal: Primal, tol: float) -> bool:
        """Whether x itself breaks the bound, or fails the dot test with w, by more than `tol` and rounding."""
        Dx, x = primal.fit, cast(primal.x, self.g.dtype)
        mismatch = max(self.value - self.polar * primal.norm - primal.rho, abs(inner(self.w, Dx) - inner(self.g, x)))
        excess, rounding = mismatch - tol * self.polar * primal.norm, model.D.rounding * length(self.w)
        if excess <= rounding * length(model.y):
            return False
        # Dx may be a small sum of large terms. To learn their size costs products, so it comes last.
        return excess > rounding * inner(model.D.column_lengths, np.abs(x))


def _polar(model: Model, w: Array, g: Array) -> float:
    """An operator in single precision cannot be asked again in double, so each correlation gains its rounding."""
    D = model.D
    if D.eps <= EPS:
        return model.norm.polar(g)
    rounding = D.eps * length(w) * min(SINGLE_PRECISION_MARGIN / D.shape[0] ** 0.5, 1) * D.column_lengths
    return float((model.norm.correlations(g) + model.norm.correlations(rounding)).max())


class Batch(NamedTuple):
    """`Primal` and `Dual` for real least squares and an ℓ1 norm, with a row or an entry for each of many signals."""

    X: Array
    intercepts: Array
    rhos: Array
    norms: Array
    W: Array
    values: Array
    polars: Array

    @classmethod
    def at(cls, model: Model, columns: Array, Y: Array, X: Array, intercepts: Array, dual_residuals: Array) -> "Batch":
        """`columns` are those of the model's D, as rows."""
        norm, x, sizes = model.norm, cast(X, Y.dtype), row_lengths(dual_residuals)
        rhos = row_lengths(Y - x @ columns - np.outer(intercepts, model.D.constant))
        W = dual_residuals / np.where(sizes, sizes, 1)[:, None]
        norms = np.abs(x) @ (np.ones(len(columns)) if norm.weights is None else norm.weights)
        return cls(X, intercepts, rhos, norms, W, np.vecdot(W, Y), norm.correlations(W @ columns.T).max(axis=1))
