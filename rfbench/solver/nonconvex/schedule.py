"""The search for the lowest local minimum, for `auto` and the root finders alike.

1. Descend from the starts: the points that are known, and a rough answer under Huber's loss.
2. From the lowest end, try the escapes. Each offers a new start, whose end is kept if it is lower. Coherent columns get
   restarts at a smaller τ, and others get annealing. Swap moves come last.

A root finder asks for many subproblems, so it gets step 2 only near its root, where the answer is decided.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial

from rfbench.solver.inner.loop import InnerSolver
from rfbench.solver.model.arrays import rounded
from rfbench.solver.model.point import Point
from rfbench.solver.model.targets import SigmaTarget, TauTarget
from rfbench.solver.nonconvex.annealing import Annealer
from rfbench.solver.nonconvex.goals import Ball, Goal, Level
from rfbench.solver.nonconvex.huber_start import huber_start, huber_start_in
from rfbench.solver.nonconvex.landscape import Landscape
from rfbench.solver.nonconvex.swaps import swapped

# Escapes cost many descents' worth of products. Where one takes longer than this, in the nanoseconds of `Costs`, only
# swap moves are tried. An operator's limit is the lower, as its true cost is unknown.
_CHEAP_MATRIX, _CHEAP_OPERATOR = 3e6, 1.4e5
_SWAP_SHARE = 0.25  # of the products so far, which such an operator may spend on columns to swap
_WORTHWHILE = 2e-3  # an escape that gains a smaller share is not repeated
_RESTARTS, _RESTART_TOL, _RESTART_ROUNDS = (0.5, 0.25, 0.125), 0.05, 12  # at these shares of the norm, and only roughly
# The complementarity gap at which a descent to the level ends, if products are cheap and if not.
# ‖x‖₁ is right to its square.
_STATIONARY, _NEARLY_STATIONARY = 1e-4, 1e-2

# For subproblems:
_NEARBY = 0.03  # Huber's start is not tried again within this share of a τ where it was
_CLOSE = 0.2  # how near to σ a misfit must be to count as near the root
_AGAIN = 0.01  # the escapes are tried again once ρ has moved by this share of σ


class Schedule:
    def __init__(self, inner: InnerSolver) -> None:
        self._inner, self._model = inner, inner.model
        # The values of τ at which Huber's start and the escapes have been tried.
        self._started: list[float] = []
        self._escaped: list[float] = []
        self._annealed_at_level: Point | None = None  # the lowest end, which later subproblems start from

    @cached_property
    def _landscape(self) -> Landscape:
        return Landscape(self._model)

    @property
    def _is_cheap(self) -> bool:
        return self._landscape.costs.product <= (_CHEAP_MATRIX if self._model.D.entries else _CHEAP_OPERATOR)

    def level(self, target: SigmaTarget) -> Level:
        return Level(self._inner, target, _STATIONARY if self._is_cheap else _NEARLY_STATIONARY)

    def first_minimum(self, goal: Level, origin: Point, given: Point | None) -> Point | None:
        """Step 1 at a level, or None if no descent ends feasible. A `given` start from which one does is enough."""
        if given and goal.is_feasible(end := goal.descend(given)):
            return end
        start = origin
        if self._landscape.reaches_concave_part:
            start = huber_start(self._inner, self._landscape, origin, goal.sigma)
        end = goal.descend(start)
        return end if goal.is_feasible(end) else None

    def start_in(self, target: TauTarget, known: list[Point]) -> Point:
        """Both steps for a subproblem, given some solved points. A convex loss just takes the nearest."""
        nearest = min(known, key=lambda p: _distance(p, target))
        settled = not target.tau or _distance(nearest, target) < 0
        if self._model.loss.convex or settled or not self._landscape.reaches_concave_part:
            return nearest
        goal, ends = Ball(self._inner, target), []
        for start in self._starts_in(target, known):
            ends.append(goal.descend(start))
            if target.is_zero(ends[-1]):
                return ends[-1]
        best = min(ends or [goal.descend(nearest)], key=goal.height)
        if not best.polar or (target.sigma and not _is_close(best, target)):
            return best
        if not _is_new(target.tau, self._escaped, _AGAIN * target.sigma / best.polar):
            return best
        return self.escaped(best, goal)

    def _starts_in(self, target: TauTarget, known: list[Point]) -> Iterator[Point]:
        yield from (p for p in known if _distance(p, target) <= _NEARBY * target.tau or _is_close(p, target))
        if annealed := self._annealed_at_level:  # it takes the place of Huber's start, which seldom beats it
            if all(_distance(annealed, target) < _distance(p, target) for p in known):
                yield annealed
        elif _is_new(target.tau, self._started, _NEARBY * target.tau):
            yield huber_start_in(self._inner, self._landscape, target.tau)

    def escaped(self, p: Point, goal: Goal) -> Point:
        """Step 2: p, or a lower local minimum."""
        if not self._landscape.reaches_concave_part:
            return p
        if self._is_cheap and self._inner.coherence.is_coherent:
            for share in _RESTARTS:
                p = _repeated(partial(self._restarted, share), p, goal)
        elif self._is_cheap:
            p = self._annealed(p, goal)
        return _repeated(self._swapped, p, goal)

    def _annealed(self, p: Point, goal: Goal) -> Point:
        """Among countless minima descent ends high, so anneal, each time nearer to the level."""
        if self._annealed_at_level or not self._landscape.nearly_interpolates(p):
            return p
        annealer, ends = Annealer(self._landscape), [p]
        rank = partial(self._norm_at, goal.sigma) if goal.sigma else goal.height
        for steps in annealer.cooling.runs:
            radius = rank(ends[-1]) if goal.sigma else p.norm
            ends.append(annealer.annealed(rounded(radius, goal.radius_bits), steps))
        lowest = min(ends[1:], key=rank)
        if goal.sigma:
            self._annealed_at_level = lowest
        return min(p, goal.descend(lowest), key=goal.height)

    def _norm_at(self, sigma: float, p: Point) -> float:
        """Along the chord from the origin through p. The tangent of one local minimum says little about the next."""
        top = self._model.loss.value(self._model.y)
        return p.norm * (top - sigma) / max(top - p.rho, (top - sigma) / 2)

    def _restarted(self, share: float, p: Point) -> Point:
        """Go back along the curve, to give up on more rows."""
        if not self._landscape.outliers(p).any():
            return p
        return self._inner.solve(self._model, p, TauTarget(share * p.norm, 0.0, _RESTART_TOL), _RESTART_ROUNDS)

    def _swapped(self, p: Point) -> Point:
        most = self._landscape.most_columns
        if not (self._is_cheap or self._model.D.entries):
            most = min(most, int(_SWAP_SHARE * self._model.D.products))
        return swapped(self._landscape, p, most)


def _repeated(escape: Callable[[Point], Point], p: Point, goal: Goal) -> Point:
    """Descend from the starts that `escape` offers, for as long as that gains something. It returns p to offer none."""
    while (start := escape(p)) is not p:
        before = goal.height(p)
        p = min(p, goal.descend(start), key=goal.height)
        if goal.height(p) >= (1 - _WORTHWHILE) * before:
            break
    return p


def _is_close(p: Point, target: TauTarget) -> bool:
    """To the root, where the escapes have been spent: its minimum must not be lost."""
    return abs(p.rho - target.sigma) <= _CLOSE * target.sigma


def _distance(p: Point, target: TauTarget) -> float:
    distance = abs(p.norm - target.tau)
    if not target.is_zero(p):
        return distance
    # An exact fit is the answer if it is inside the ball. From far outside it is a poor start: it has no slope.
    if p.within(target.tau):
        return -1.0
    return distance if distance <= _NEARBY * target.tau else math.inf


def _is_new(tau: float, seen: list[float], reach: float) -> bool:
    """Whether τ is far from all that were seen. If so, it joins them."""
    new = all(abs(tau - other) > reach for other in seen)
    if new:
        seen.append(tau)
    return new
