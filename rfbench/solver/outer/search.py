"""One search for the answer to (P_σ): its goal, its means, and the best that it has seen."""

import math
from dataclasses import dataclass

from rfbench.solver.inner.base import InnerSolver
from rfbench.solver.model.model import Model, Point
from rfbench.solver.model.progress import Progress, Stop


@dataclass(frozen=True)
class Goal:
    """A search ends within `window`·`aim` of the misfit `aim`. That is σ itself, unless σ is too small to hit."""

    sigma: float
    tol: float
    aim: float
    window: float

    @property
    def ceiling(self) -> float:
        return self.aim * (1 + self.window)


class Search:
    def __init__(self, inner: InnerSolver, goal: Goal, origin: Point, start: Point | None) -> None:
        self.model: Model = inner.model
        self.progress: Progress = inner.progress
        self.inner, self.goal, self.origin, self.start = inner, goal, origin, start
        self.best = origin  # feasible with the least norm, or else with the least misfit
        self.witness = origin  # the point whose dual gives the highest bound
        self.note = ""  # anything unusual that the result's message should tell

    @property
    def bound(self) -> float:
        return self.witness.bound(self.goal.sigma)

    @property
    def feasible(self) -> bool:
        return self.best.rho <= self.goal.ceiling

    def offer(self, p: Point) -> None:
        ceiling = self.goal.ceiling
        if (max(p.rho, ceiling), p.norm) < (max(self.best.rho, ceiling), self.best.norm):
            self.best = p
        if self.bound < p.bound(self.goal.sigma) < math.inf:
            self.witness = p

    def stop_if_unreachable(self, p: Point, exhausted: bool = False) -> None:
        """At the least misfit Dᴴw vanishes, so the bound on any feasible norm grows without limit.

        Rounding caps that growth, so less of it is asked for once the inner solver can do no more.
        """
        growth = 1e3 if exhausted else 1e12
        proofs = (p, self.witness) if self.model.loss.convex else (p,)
        bound = max(proof.bound(self.goal.ceiling) for proof in proofs)
        if not self.feasible and (p.norm or not p.polar) and bound > growth * p.norm:
            raise Stop("infeasible", "")
