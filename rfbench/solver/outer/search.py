"""One search for the answer to (P_σ): its target, its means, and the best that it has seen."""

import math

from rfbench.solver.inner.base import InnerSolver
from rfbench.solver.inner.targets import SigmaTarget
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.progress import Progress, Stop

_GROWTH, _GROWTH_IF_EXHAUSTED = 1e12, 1e3  # of the bound over the norm, for σ to count as unreachable


class Search:
    """`target` is at the user's `sigma`, unless that is too small to hit."""

    def __init__(
        self, inner: InnerSolver, sigma: float, target: SigmaTarget, origin: Point, start: Point | None
    ) -> None:
        self.model: Model = inner.model
        self.progress: Progress = inner.progress
        self.inner, self.sigma, self.target, self.origin, self.start = inner, sigma, target, origin, start
        self.best = origin  # feasible with the least norm, or else with the least misfit
        self.dual_point = origin  # the point whose dual gives the highest bound
        self.note = ""  # anything unusual that the result's message should tell

    @property
    def bound(self) -> float:
        return self.dual_point.bound(self.sigma)

    @property
    def feasible(self) -> bool:
        return self.best.rho <= self.target.ceiling

    def offer(self, p: Point) -> None:
        ceiling = self.target.ceiling
        if (max(p.rho, ceiling), p.norm) < (max(self.best.rho, ceiling), self.best.norm):
            self.best = p
        if self.bound < p.bound(self.sigma) < math.inf:
            self.dual_point = p

    def stop_if_unreachable(self, p: Point, exhausted: bool = False) -> None:
        """At the least misfit Dᴴw vanishes, so the bound on any feasible norm grows without limit.

        Rounding caps that growth, so less of it is asked for once the inner solver can do no more.
        """
        growth = _GROWTH_IF_EXHAUSTED if exhausted else _GROWTH
        proofs = (p, self.dual_point) if self.model.loss.convex else (p,)
        bound = max(proof.bound(self.target.ceiling) for proof in proofs)
        if not self.feasible and (p.norm or not p.polar) and bound > growth * p.norm:
            raise Stop("infeasible", "")
