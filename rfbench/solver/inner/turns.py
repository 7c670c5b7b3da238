"""Whose round is next. Costs are counted in operations, never by a clock, so a solve repeats exactly.

No engine wins on every D. So each has a *lane*: a point of its own on the way to the target, and an account of the cost
S that it has spent and the distance that it has gained. Two rules share out the rounds.

1. The lane with the least forecast runs. That is its engine's price, but for gradient steps no less than 2S, as in ski
   rental (Karlin and others, 1988). It is 8S if the second half of S has gained nothing, and KS if λ has run ahead.
2. Prices can be wrong by any factor. So another lane runs first if, with the price P of going on from its point,

       K·(S + P) < what the first is taken to need still, which is at least what it has spent.

So as the leader's cost doubles, every other lane's budget does, and no lane spends more than K times what the winner
does (Luby, Sinclair and Zuckerman, 1993). Beside a lane that has stalled, the factor is K/8.
"""

from bisect import bisect_right

from rfbench.solver.inner.coherence import Coherence
from rfbench.solver.inner.engines.base import Engine
from rfbench.solver.inner.working_set import WorkingSet
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.targets import Target

_TRUST = 16  # K
_GAINING, _STALLED = 2, 8  # times what a lane has spent: what it is taken to need still
_FAR = 10  # times σ: from such a misfit, λ has yet to fall a long way
_LEAD = 0.05  # the least distance that counts as a gain, or as a lead


class Lane:
    """An engine with its point, its working set, and the account of what it has spent and gained."""

    def __init__(self, engine: Engine, columns: WorkingSet, start: Point, distance: float) -> None:
        self.engine, self.columns, self.p = engine, columns, start
        self.distance = self.nearest = distance  # of p; and the least so far
        self.penalty = 0.0  # for rounds in which the engine gave nothing that could be used
        self._spent, self._gained = [0.0], [0.0]  # up to each round

    @property
    def spent(self) -> float:
        return self._spent[-1]

    def record(self, p: Point, distance: float, cost: float) -> None:
        self._spent.append(self.spent + cost)
        self._gained.append(self._gained[-1] + max(self.nearest - distance, 0.0))
        self.p, self.distance, self.nearest = p, distance, min(distance, self.nearest)

    def take_over(self, other: "Lane") -> None:
        """Its point. That counts as no gain."""
        self.p, self.distance, self.nearest = other.p, other.distance, other.distance

    def remaining(self) -> float:
        """What it is taken to need still, from what the second half of its cost has gained."""
        if self.engine.exact or not self.spent:  # exact steps gain all at once, in the end
            return self.spent
        half = bisect_right(self._spent, self.spent / 2) - 1
        gained = self._gained[-1] - self._gained[half]
        return self.spent * (_GAINING if gained > _LEAD else _STALLED)


class Turns:
    def __init__(self, lanes: list[Lane], model: Model, target: Target, coherence: Coherence) -> None:
        self.lanes, self._model, self._target, self._coherence = lanes, model, target, coherence

    @property
    def leader(self) -> Lane:
        return min(self.lanes, key=lambda lane: lane.distance)

    def next(self) -> Lane:
        """For a convex loss. The lane goes on from the leader's point if that is a good start for it."""
        leader = self.leader
        best = self.cheapest(leader.p)
        lane = next((lane for lane in self.lanes if lane is not best and self._is_due(lane, leader, best)), best)
        if lane is not leader:
            lane.columns.borrow_from(leader.columns)
        if self._follows(lane, leader):
            lane.take_over(leader)
        return lane

    def cheapest(self, p: Point) -> Lane:
        """Rule 1, if the support is to be like that of p. It is all there is where the engines must share a point."""
        if len(self.lanes) == 1:
            return self.lanes[0]
        held = max((lane.columns.in_use(p.x) for lane in self.lanes if lane.engine.exact), default=0)
        size = self._coherence.support_size(self._model, p, held)
        return min(self.lanes, key=lambda lane: self._forecast(lane, size))

    def _follows(self, lane: Lane, leader: Lane) -> bool:
        """Gradient steps spread x over many columns, and exact steps would have to drop each of them."""
        if leader.distance > lane.nearest - _LEAD:
            return False
        return not (lane.engine.exact and self._coherence.is_spread(self._model, leader.p))

    def _is_due(self, lane: Lane, leader: Lane, rival: Lane) -> bool:
        """Rule 2. The first test only saves the second."""
        if _TRUST * max(lane.spent, lane.penalty) >= rival.remaining():
            return False
        start = leader.p if self._follows(lane, leader) else lane.p
        size = lane.columns.likely_size(self._coherence.count(self._model, start))
        return _TRUST * (lane.spent + lane.engine.price(size, 1.0)) < rival.remaining()

    def _forecast(self, lane: Lane, size: int) -> float:
        price = lane.engine.price(lane.columns.likely_size(size), self._coherence.independence)
        return max(price, 0.0 if lane.engine.exact else self._remaining(lane), lane.penalty)

    def _remaining(self, lane: Lane) -> float:
        """With more nonzeros than rows, x thins out at a pace of about λ. So if λ must still fall, it will crawl."""
        has_run_ahead = lane.p.rho > _FAR * self._target.sigma > 0 and self._coherence.is_overfull(self._model, lane.p)
        return _TRUST * lane.spent if has_run_ahead else lane.remaining()
