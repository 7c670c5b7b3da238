"""The subproblem at a fixed λ: min f + λ‖x‖₁. Its objective never rises, whatever an engine hands back."""

import math

import numpy as np

from rfbench.solver.inner.engines.curvature import Curvature
from rfbench.solver.inner.engines.line_search import backtracked, rise
from rfbench.solver.model.arrays import EPS, inner, length
from rfbench.solver.model.point import Model, Point

_IDLE_ROUNDS = 6  # in which the scores are as near to λ as rounding lets them, and nothing else improves
_ROUNDINGS = 100


class Subproblem:
    def __init__(self, model: Model, lam: float) -> None:
        self._model, self._lam = model, lam
        self._idle, self._objective, self._residual = 0, math.inf, math.inf

    @property
    def is_exhausted(self) -> bool:
        return self._idle >= _IDLE_ROUNDS

    def obstacle(self, p: Point) -> str:
        return (
            f"at λ = {self._lam:.3g} the optimality conditions are off by {p.residual(self._lam):.0e}, which rounding "
            f"explains, and {_IDLE_ROUNDS} rounds have lowered the objective by less than its rounding"
        )

    def proximal_step(self, p: Point) -> Point:
        """On the support and the best group, with a line search (Tseng and Yun, 2009). These alone would converge."""
        model, norm, scores = self._model, self._model.norm, self._model.norm.scores(p.g)
        steps = (norm.support(p.x) | (scores == scores.max())) * model.metric / self._bend(p)
        u = p.x + steps * p.g
        x = u - norm.clipped(u, self._lam * steps * (1.0 if norm.weights is None else norm.weights))
        move = backtracked(model, p, self._lam, x, x - p.x, model.D.forward(x - p.x))
        return model.point(move.x, move.r, f=move.f) if move else p

    def lower_of(self, p: Point, q: Point) -> Point:
        """q, unless it is higher than p by more than rounding."""
        model, lam = self._model, self._lam
        p = q if rise(p, lam, q.f, q.norm) <= 0 else p
        # Dx may be a small sum of large terms, and is no truer than they are.
        lengths = model.D.rounding_lengths
        terms, objective, residual = inner(lengths, np.abs(p.x)), p.f + lam * p.norm, p.residual(lam)
        if objective < self._objective - EPS * (objective + length(p.w) * terms) or residual < self._residual / 2:
            self._objective, self._residual, self._idle = objective, min(residual, self._residual), 0
        else:
            noise = model.D.eps * (length(p.w) + self._bend(p) * terms) * model.norm.polar(lengths)
            self._idle += lam * residual < _ROUNDINGS * noise
        return p

    def _bend(self, p: Point) -> float:
        """A bound on the loss's curvature."""
        model = self._model
        return 1.0 if model.quadratic else abs(float(Curvature.of(model.loss, p.r, p.w).tangential.max())) or 1.0
