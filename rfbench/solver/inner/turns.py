"""Whose round is next. Costs are counted in operations, never by a clock, so a solve repeats exactly.

No engine wins on every D, so each has a lane. Of a lane,

    S    is the cost that it has spent,
    P    its engine's price: a guess, from sizes alone, of what a solve would cost,
    R    what it is taken to need still. For exact steps, which gain all at once in the end, that is S. For gradient
         steps it is 2S, as in ski rental (Karlin and others, 1988), or 8S if the second half of S has gained nothing.
         Near the target it is less, if half the pace of that second half would get there sooner.

Two rules share out the rounds.

1. The lane with the least forecast runs. That is P, less what it has paid for columns that it holds. For gradient
   steps it is no less than R.
2. Prices can be wrong by any factor. So another lane runs first if K·(S + P) is less than the R of that one, where
   K = 16 is how far a price is trusted.

So as the leader's cost doubles, every other lane's budget does, and no lane spends more than K times what the winner
does (Luby, Sinclair and Zuckerman, 1993). Beside a lane that has stalled, the factor is K/8. The factors are empirical.
"""

from rfbench.solver.inner.lane import Lane
from rfbench.solver.model.point import Point

_TRUST = 16  # K
_GAINING, _STALLED = 2, 8  # R over S
_FAR = 10  # times σ: from such a misfit, λ has yet to fall a long way
_LEAD = 0.05  # the least distance that counts as a gain, or as a lead


class Turns:
    def __init__(self, lanes: list[Lane]) -> None:
        self.lanes, self._last = lanes, lanes[0]
        self._model, self._coherence = lanes[0].model, lanes[0].coherence

    @property
    def leader(self) -> Lane:
        """The lane that is nearest to the target."""
        return min(self.lanes, key=lambda lane: lane.account.distance)

    def next(self) -> Lane:
        """It goes on from the leader's point if that is a good start for it."""
        if not self._model.loss.convex:
            return self._next_on_one_point()
        leader = self.leader
        best = self.cheapest(leader.p)
        lane = next((lane for lane in self.lanes if lane is not best and self._is_due(lane, leader, best)), best)
        if lane is not leader:
            lane.columns.borrow_from(leader.columns)
        if self._follows(lane, leader):
            lane.take_over(leader)
        return lane

    def _next_on_one_point(self) -> Lane:
        """Under a nonconvex loss, two points could lie in different basins. So the lanes share one, by rule 1."""
        lane = self.cheapest(self._last.p)
        lane.p, lane.bracket, self._last = self._last.p, self._last.bracket, lane
        return lane

    def cheapest(self, p: Point) -> Lane:
        """Rule 1, if the support is to be like that of p."""
        if len(self.lanes) == 1:
            return self.lanes[0]
        held = max((lane.columns.in_use(p.x) for lane in self.lanes if lane.engine.exact), default=0)
        size = self._coherence.support_size(self._model, p, held)
        return min(self.lanes, key=lambda lane: self._forecast(lane, size))

    def _follows(self, lane: Lane, leader: Lane) -> bool:
        """Gradient steps spread x over many columns, and exact steps would have to drop each of them."""
        if leader.account.distance > lane.account.nearest - _LEAD:
            return False
        return not (lane.engine.exact and self._coherence.is_spread(self._model, leader.p))

    def _is_due(self, lane: Lane, leader: Lane, rival: Lane) -> bool:
        """Rule 2. The first test only saves the second."""
        if _TRUST * max(lane.account.spent, lane.account.penalty) >= _remaining(rival):
            return False
        start = leader.p if self._follows(lane, leader) else lane.p
        size = lane.columns.likely_size(self._coherence.count(self._model, start))
        return _TRUST * (lane.account.spent + lane.engine.price(size, 1.0)) < _remaining(rival)

    def _forecast(self, lane: Lane, size: int) -> float:
        price = lane.engine.price(lane.columns.likely_size(size), self._coherence.independence)
        if lane.engine.exact:
            return max(price - lane.engine.costs.fetching(lane.columns.size), lane.account.penalty)
        return max(
            price, _TRUST * lane.account.spent if self._will_crawl(lane) else _remaining(lane), lane.account.penalty
        )

    def _will_crawl(self, lane: Lane) -> bool:
        """With more nonzeros than rows, x thins out at a pace of about λ. That is slow if λ has far to fall."""
        return lane.p.rho > _FAR * lane.target.sigma > 0 and self._coherence.is_overfull(self._model, lane.p)


def _remaining(lane: Lane) -> float:
    """R."""
    account = lane.account
    if lane.engine.exact or not account.spent:
        return account.spent
    if account.recent_gain <= _LEAD:
        return _STALLED * account.spent
    is_closing_in = lane.p.complementarity_gap < _LEAD  # before that, the pace says little of the rest
    return account.spent * (min(_GAINING, account.distance / account.recent_gain) if is_closing_in else _GAINING)
