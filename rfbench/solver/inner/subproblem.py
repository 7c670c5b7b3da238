"""The subproblem at a fixed λ: min f + λ‖x‖₁. Its objective never rises, whatever an engine hands back."""

import math

import numpy as np

from rfbench.solver.inner.engines.curvature import Curvature
from rfbench.solver.inner.engines.line_search import backtracked, rise
from rfbench.solver.model.arrays import inner, length
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.targets import FINER, MultiplierTarget
from rfbench.solver.tolerances import UNEXPLAINED

# Rounds in which the objective falls by less than its rounding. The correlations can still near λ then, so it
# takes the larger number unless their rounding explains how far they are off.
_FEW_IDLE, _MANY_IDLE = 6, 100


class Subproblem:
    def __init__(self, model: Model, lam: float) -> None:
        self._model, self._lam = model, lam
        self._idle, self._objective, self._residual = 0, math.inf, math.inf

    def target(self, precision: float) -> MultiplierTarget:
        """For an engine's round, where correlations may exceed λ by the share `precision` in the end."""
        return MultiplierTarget(self._lam, FINER * precision)

    def obstacle(self, p: Point) -> str | None:
        """Why no more is to be gained at this λ, if so."""
        if not self._is_exhausted(p):
            return None
        return (
            f"at λ = {self._lam:.3g}, {self._idle} rounds lowered the objective by less than its rounding, "
            f"and left its optimality conditions off by {p.residual(self._lam):.0e}"
        )

    def _is_exhausted(self, p: Point) -> bool:
        if self._idle < _FEW_IDLE:
            return False
        D = self._model.D
        noise = (
            D.eps
            * (length(p.w) + self._most_curvature(p) * self._terms(p))
            * self._model.norm.polar(D.rounding_lengths)
        )
        return self._idle >= _MANY_IDLE or self._lam * p.residual(self._lam) < UNEXPLAINED * noise

    def proximal_step(self, p: Point) -> Point:
        """On the support and the best group, with a line search (Tseng and Yun, 2009). These alone would converge."""
        model, norm, correlations = self._model, self._model.norm, self._model.norm.correlations(p.g)
        steps = (norm.support(p.x) | (correlations == correlations.max())) * model.metric / self._most_curvature(p)
        u = p.x + steps * p.g
        x = u - norm.clipped(u, self._lam * steps * (1.0 if norm.weights is None else norm.weights))
        move = backtracked(model, p, self._lam, x, x - p.x, model.D.forward(x - p.x))
        return model.point(move.x, move.r, f=move.f) if move else p

    def lower_of(self, p: Point, q: Point) -> Point:
        """q, unless it is higher than p by more than rounding."""
        model, lam = self._model, self._lam
        p = q if rise(p, lam, q.f, q.norm) <= 0 else p
        objective, residual = p.f + lam * p.norm, p.residual(lam)
        rounding = model.D.eps * (objective + length(p.w) * self._terms(p))
        self._idle += 1
        if objective < self._objective - rounding or residual < self._residual / 2:
            self._objective, self._residual, self._idle = objective, min(residual, self._residual), 0
        return p

    def _terms(self, p: Point) -> float:
        """Dx may be a small sum of large terms, and is no truer than they are."""
        return inner(self._model.D.rounding_lengths, np.abs(p.x))

    def _most_curvature(self, p: Point) -> float:
        """A bound on the loss's curvature."""
        model = self._model
        return 1.0 if model.quadratic else abs(float(Curvature.of(model.loss, p.r, p.w).tangential.max())) or 1.0
