"""One search for the answer to (P_σ): its target, its means, and the best that it has seen."""

import math
from dataclasses import replace

from rfbench.solver.inner.loop import InnerSolver
from rfbench.solver.model.incumbent import Incumbent
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.progress import Progress, Stop
from rfbench.solver.model.targets import SigmaTarget

_SUSPECT = 1e3  # a bound this many times the norm makes it worth the products to learn the columns' lengths


class Search:
    """`target` is at the user's `sigma`, unless that is too small to hit."""

    def __init__(
        self, inner: InnerSolver, sigma: float, target: SigmaTarget, origin: Point, start: Point | None
    ) -> None:
        self.model: Model = inner.model
        self.progress: Progress = inner.model.progress
        self.inner, self.sigma, self.target, self.origin, self.start = inner, sigma, target, origin, start
        self.incumbent = Incumbent(self.model.loss, origin.x, origin.r, target.ceiling)
        if start:
            self.incumbent.offer(start.x, start.r, start.norm, self.model.loss, start.rho)
        self.dual_point = origin  # the point whose dual gives the highest bound
        self.note = ""  # anything unusual that the result's message should tell

    @property
    def bound(self) -> float:
        return self.dual_point.bound(self.sigma)

    def restart(self, start: Point, sigma: float) -> None:
        """After an answer that did not stand. The bound and the least misfit go too, as they may have been rounding."""
        if not self.incumbent.feasible:
            self.incumbent = Incumbent(self.model.loss, start.x, start.r, self.target.ceiling)
        self.target = replace(self.target, sigma=sigma)
        self.start = self.dual_point = start

    def offer(self, p: Point) -> None:
        """Keep p if it proves more than any before."""
        if self.bound < (bound := p.bound(self.sigma)) < math.inf:
            self.dual_point, self.progress.bound = p, bound

    def stop_if_unreachable(self, p: Point, exhausted: bool = False) -> None:
        """At the least misfit, w is orthogonal to every column. `exhausted` says that the inner solver is done."""
        if self.incumbent.feasible:
            return
        bound = p.bound(self.target.ceiling)
        suspect = exhausted or ((p.norm or not p.polar) and bound > _SUSPECT * p.norm)
        if bound and suspect and self.model.is_least(p, self.target.tol / 2):
            self.dual_point = p
            raise Stop("infeasible", "")
