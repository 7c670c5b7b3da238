"""`method="auto"` for a nonconvex loss: the lowest of several local minima."""

from collections.abc import Callable, Iterator
from functools import partial

from rfbench.solver.model.point import Point
from rfbench.solver.model.targets import SigmaTarget, TauTarget
from rfbench.solver.nonconvex.annealing import ANNEALINGS, Annealer
from rfbench.solver.nonconvex.huber_start import huber_start
from rfbench.solver.nonconvex.landscape import Landscape
from rfbench.solver.nonconvex.switches import switched
from rfbench.solver.outer.levelset import find_level
from rfbench.solver.outer.rootfinders import ROOT_FINDERS
from rfbench.solver.outer.search import Search

_ROUNDS = 500  # of one descent; should it not settle, its end is still feasible
_TAU_BITS = 10  # for annealing: with fewer, it misses more exact fits
_WORTHWHILE = 2e-3  # an escape that gains a smaller share of the norm is not tried again
_RETREATS, _RETREAT_TOL, _RETREAT_ROUNDS = (0.5, 0.25, 0.125), 0.05, 12  # to these shares of the norm, and only roughly

# The misalignment at which a descent ends. ‖x‖₁ is then right to about its square.
_STATIONARY, _NEARLY_STATIONARY = 1e-4, 1e-2
# Annealing and escapes cost many descents' worth of products. Where one takes longer than this, in the nanoseconds of
# `Costs`, there is one descent from Huber's answer. An operator's limit is the lower, as its true cost is unknown.
_CHEAP_MATRIX, _CHEAP_OPERATOR = 3e6, 1.4e5
_SWITCH_SHARE = 0.25  # of the products so far, which such an operator may spend on columns to switch

Escape = Callable[[Point], Point | None]


def solve_locally(search: Search) -> Point:
    return _LocalSearch(search).run()


class _LocalSearch:
    def __init__(self, search: Search) -> None:
        self.search, self.model, self.inner = search, search.model, search.inner
        self.sigma = search.target.sigma
        self.landscape = Landscape(self.model)
        self.thorough = self.landscape.costs.product <= (_CHEAP_MATRIX if self.model.D.entries else _CHEAP_OPERATOR)

    def run(self) -> Point:
        search, several_minima = self.search, self.landscape.reaches_concave_part
        p = search.start and self._descend(search.start)
        if not p and several_minima:
            p = self._descend(huber_start(self.inner, self.landscape, search.origin, self.sigma))
        elif not p:
            p = self._descend(search.origin)
        # If descent finds no feasible point, bracketing does, or shows that there is none.
        p = p or find_level(search, ROOT_FINDERS["illinois"])
        if several_minima:
            p = self._annealed(p)
            for escape in self._escapes():
                p = self._repeat(escape, p)
        return p

    def _escapes(self) -> Iterator[Escape]:
        if self.thorough:
            yield from (partial(self._retreated, share) for share in _RETREATS)
        yield self._switched

    def _repeat(self, escape: Escape, p: Point) -> Point:
        """Descend from the starts that `escape` offers, for as long as that gains something."""
        while (start := escape(p)) and (end := self._descend(start)) and end.norm < p.norm:
            p, gain = end, 1 - end.norm / p.norm
            if gain < _WORTHWHILE:
                break
        return p

    def _retreated(self, share: float, p: Point) -> Point | None:
        """Go back along the curve, to give up on more rows."""
        if not (self.inner.choice.is_coherent and self.landscape.outliers(p).any()):
            return None
        return self.inner.solve(self.model, p, TauTarget(share * p.norm, 0.0, _RETREAT_TOL), _RETREAT_ROUNDS)

    def _switched(self, p: Point) -> Point | None:
        most = self.landscape.most_columns
        if not (self.thorough or self.model.D.entries):
            most = min(most, int(_SWITCH_SHARE * self.model.D.products))
        q = switched(self.landscape, p, most)
        return None if q is p else q

    def _annealed(self, p: Point) -> Point:
        """Among countless minima descent ends high, so anneal, each time nearer to the level."""
        if not self.thorough or not self.landscape.nearly_interpolates(p) or self.inner.choice.is_coherent:
            return p
        annealer, ends = Annealer(self.landscape, _TAU_BITS), [p]
        for _ in range(ANNEALINGS):
            ends.append(annealer.annealed(self._norm_at_level(ends[-1])))
        end = self._descend(min(ends[1:], key=self._norm_at_level))
        return end if end and end.norm < p.norm else p

    def _norm_at_level(self, p: Point) -> float:
        """Along the chord from the origin. The tangent of one local minimum says little about the next."""
        top = self.search.origin.rho
        return p.norm * (top - self.sigma) / max(top - p.rho, (top - self.sigma) / 2)

    def _descend(self, start: Point) -> Point | None:
        """The local minimum below `start` at the level σ, or None if the descent ends infeasible."""
        search = self.search
        search.progress.enforce_limits()
        # Where the curve is nearly flat, a little below σ costs a lot of norm, so never end below it.
        margin = search.target.window / 10
        target = SigmaTarget(self.sigma * (1 + margin), margin, _STATIONARY if self.thorough else _NEARLY_STATIONARY)
        end = self.inner.solve(self.model, start, target, _ROUNDS)
        search.progress.record(self.model.step(end, self.sigma))
        search.offer(end)
        return end if end.rho <= search.target.ceiling else None
