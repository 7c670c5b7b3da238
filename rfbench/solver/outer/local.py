"""`method="auto"` for a nonconvex loss: the lowest of several local minima."""

import math
from collections.abc import Callable

import numpy as np

from rfbench.solver.inner.targets import SigmaTarget
from rfbench.solver.model.losses import LeastSquares
from rfbench.solver.model.point import Point
from rfbench.solver.nonconvex.basins import ANNEALINGS, Basins
from rfbench.solver.outer.levelset import find_level
from rfbench.solver.outer.rootfinders import ROOT_FINDERS
from rfbench.solver.outer.search import Search

_STATIONARY = 1e-4  # ‖x‖₁ is then right to about the square of this
_ROUNDS = 500  # of one descent; should it not settle, its end is still feasible
_WORTHWHILE = 2e-3  # an escape that gains a smaller share of the norm is not tried again
_SMALLER = 0.6  # a minimum that fits gross outliers has a far larger norm than one that gives up on them
_SAME = 0.02  # norms that differ by a smaller share lead to the same minimum
_ROUGH_WINDOW, _ROUGH_TOL, _ROUGH_ROUNDS = 0.2, 0.1, 10  # least squares only has to give the size of τ
_NEARLY_FEASIBLE = 1.3  # times σ: from there, `_RELAXING_STEPS` more gradient steps may reach it
_RELAXING_STEPS = 50


def solve_locally(search: Search) -> Point:
    return _LocalSearch(search).run()


class _LocalSearch:
    def __init__(self, search: Search) -> None:
        self.search, self.model, self.inner = search, search.model, search.inner
        self.sigma = search.target.sigma
        self.basins = Basins(self.model)
        self._first_tau = 0.0  # where the first start was graduated

    def run(self) -> Point:
        search = self.search
        p = search.start and self._descend(search.start)
        p = p or self._descend(self._first_start() if self.basins.reaches_concave_part else search.origin)
        # If descent finds no feasible point, bracketing does, or shows that there is none.
        p = p or find_level(search, ROOT_FINDERS["illinois"])
        if self.basins.reaches_concave_part:
            for escape in (self._smaller, self._afresh, self._switched):
                p = self._repeat(escape, p)
        return p

    def _repeat(self, escape: Callable[[Point], Point | None], p: Point) -> Point:
        """Descend from the starts that `escape` offers, for as long as that gains something."""
        while (start := escape(p)) and (end := self._descend(start)) and end.norm < p.norm:
            p, gain = end, 1 - end.norm / p.norm
            if gain < _WORTHWHILE:
                break
        return p

    def _smaller(self, p: Point) -> Point | None:
        return self._feasible_within(_SMALLER * p.norm)

    def _afresh(self, p: Point) -> Point | None:
        tried = abs(p.norm - self._first_tau) < _SAME * p.norm
        return None if tried else self._feasible_within((1 - _SAME) * p.norm)

    def _switched(self, p: Point) -> Point | None:
        q = self.basins.switched(p)
        return None if q is p else q

    def _first_start(self) -> Point:
        """A start by way of least squares and a loss that narrows."""
        squares = self.model.with_loss(LeastSquares())
        origin = squares.origin()
        level = SigmaTarget(origin.rho * self.basins.residual_share(self.sigma), _ROUGH_WINDOW, _ROUGH_TOL)
        fit = self.inner.solve(squares, origin, level, _ROUGH_ROUNDS)
        p = next(filter(None, map(self._feasible_within, self._smaller_taus(fit.norm))), None)
        p = p or self.basins.graduated(fit.norm, self.model.point(fit.x, fit.r))
        self._first_tau = p.norm
        return self._annealed(p) if self.basins.nearly_interpolates(p) else p

    def _smaller_taus(self, tau: float) -> list[float]:
        """Least squares spends its τ on outliers, so the grosser they are, the smaller the ball to try first."""
        sizes = np.abs(self.model.y)
        excess = np.sqrt(np.mean(sizes**2)) / max(np.median(sizes), self.basins.cutoff)
        return [tau / 2**rung for rung in range(int(math.log2(excess)) + 2, 0, -1)] if excess > 2 else []

    def _annealed(self, p: Point) -> Point:
        """Among countless minima descent is slow and ends high, so anneal, each time nearer to the level."""
        ends = [p]
        for _ in range(ANNEALINGS):
            ends.append(self.basins.annealed(ends[-1], self._norm_at_level(ends[-1])))
        return min(ends[1:], key=self._norm_at_level)

    def _norm_at_level(self, p: Point) -> float:
        """Along the chord from the origin. The tangent of one local minimum says little about the next."""
        top = self.search.origin.rho
        return p.norm * (top - self.sigma) / max(top - p.rho, (top - self.sigma) / 2)

    def _feasible_within(self, tau: float) -> Point | None:
        p = self.basins.graduated(tau, self.search.origin)
        if self.sigma < p.rho < _NEARLY_FEASIBLE * self.sigma:
            p = self.basins.relaxed(self.model, p, tau, _RELAXING_STEPS)
        return p if p.rho < self.sigma else None

    def _descend(self, start: Point) -> Point | None:
        """The local minimum below `start` at the level σ, or None if the descent ends infeasible."""
        search = self.search
        search.progress.enforce_limits()
        # Where the curve is nearly flat, a little below σ costs a lot of norm, so never end below it.
        margin = search.target.window / 10
        target = SigmaTarget(self.sigma * (1 + margin), margin, _STATIONARY)
        end = self.inner.solve(self.model, start, target, _ROUNDS)
        search.progress.record(self.model.step(end, self.sigma))
        search.offer(end)
        return end if end.rho <= search.target.ceiling else None
