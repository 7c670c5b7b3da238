"""The loop that takes a point to a target, whichever engines do the work.

    r = y − Dx     the residual, and f(r) the smooth misfit: ρ, or ½ρ² for least squares
    λ*             the multiplier at which the minimum of f + λ‖x‖₁ meets the target, a level σ or a ball τ
    round          an engine steps on a working set of columns, and one product with Dᴴ then shows which are missing,
                   as in Blitz (Johnson and Guestrin, 2015) and celer (Massias, Gramfort and Salmon, 2018)
    lane           an engine, with a point, a working set and a bracket of its own
    bracket        low ≤ λ* ≤ high. Under a convex loss, every point bounds λ* from one side
    idle           the rounds since a lane's bracket, or its error, last shrank by a fixed share

A lane's rounds are of two kinds.

1. The engine looks for λ* itself as it steps.
2. After a few idle rounds, λ is fixed inside the bracket. Each round then begins with a proximal gradient step, and
   keeps the engine's point only if that is no higher. Those steps alone converge, and at their limit the bound on λ*
   is λ itself. So the bracket shrinks, and rounds of the first kind go on.

So a bad engine costs time, and not the answer. A nonconvex loss has no bracket, and only rounds of the first kind.

The constants below are empirical. They decide how soon the loop ends, and not whether its answer is right.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import islice

from rfbench.solver.inner.coherence import Coherence
from rfbench.solver.inner.engines.base import Engine
from rfbench.solver.inner.engines.costs import Costs
from rfbench.solver.inner.lane import Lane
from rfbench.solver.inner.round import at_fixed_multiplier, towards_target
from rfbench.solver.inner.subproblem import Subproblem
from rfbench.solver.inner.turns import Turns
from rfbench.solver.inner.working_set import WorkingSet
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.progress import Stop
from rfbench.solver.model.smoothness import kink
from rfbench.solver.model.targets import MultiplierTarget, Target

Engines = Callable[[Model, Target], list[type[Engine]]]

_PATIENCE = 5  # idle rounds, after which λ is fixed
_MOST_EFFORT = 16  # each round at a fixed λ loses its momentum, so the k-th idle one is k times as long, up to this
_LOCAL_PATIENCE = 50  # rounds for a loss that promises no convergence: idle ones if not convex, any if not smooth

_NO_PROGRESS = "no step makes further progress"
_AT_LEAST_MISFIT = "the gradient is no larger than its rounding, so the misfit can fall no further"
_ON_PLATEAU = "the loss is flat here, so the misfit can fall no further"


class InnerSolver:
    """From target to target, it keeps the columns that each engine has fetched, and what is known of their coherence.

    The `model` that its methods take may differ from its own in the loss and the weights.
    """

    def __init__(self, model: Model, engines: Engines) -> None:
        self.model, self.engines, self.costs, self.coherence = model, engines, Costs(model), Coherence()
        self.obstacle = _NO_PROGRESS  # why the last target was missed, if it was
        self._columns: dict[type[Engine], WorkingSet] = defaultdict(lambda: WorkingSet(model))

    def rounds(self, model: Model, p: Point, target: Target) -> Iterator[Point]:
        """The point after each round, until the target is met or nothing improves."""
        turns, count = self._turns(model, p, target), 0
        while not target.met(p):
            if count == _LOCAL_PATIENCE and kink(model.loss, model.y) is not None:
                raise Stop("stalled", "the loss is not smooth")

            lane = turns.next()
            if obstacle := _obstacle(lane):
                self.obstacle = obstacle
                if not model.loss.convex or _is_out_of_reach(lane):
                    return
                if lane is turns.leader:  # no other lane has come nearer to the target
                    yield lane.bracket.nearest
                    return
                turns.lanes.remove(lane)
                continue

            p = _next_point(lane)
            lane.record(p)
            count += 1
            yield p

    def solve(self, model: Model, p: Point, target: Target, rounds: int | None = None) -> Point:
        for q in islice(self.rounds(model, p, target), rounds):
            p = q
        return p

    def solve_penalised(self, model: Model, p: Point, target: MultiplierTarget, rounds: int) -> Point:
        """Here λ is known, so there is nothing to bracket, and the lanes share one point."""
        turns = self._turns(model, p, target)
        for _ in range(rounds):
            if target.met(p):
                break
            lane = turns.cheapest(p)
            p = at_fixed_multiplier(lane, p, target, effort=1)
            lane.record(p)
        return p

    def _turns(self, model: Model, p: Point, target: Target) -> Turns:
        kinds = self.engines(model, target)
        return Turns([Lane(kind(model, self.costs), self._columns[kind], self.coherence, target, p) for kind in kinds])


def _next_point(lane: Lane) -> Point:
    """After a round of the first kind; or with λ newly fixed; or after a round of the second kind."""
    if lane.subproblem is None and (lane.bracket.idle < _PATIENCE or not lane.model.loss.convex):
        return towards_target(lane)

    if lane.subproblem is None:
        lam, p = lane.bracket.false_position(lane.p)
        # If only rounding has held λ up, one near the bracket's upper end could not be told from that end.
        lane.subproblem = Subproblem(lane.model, min(lam, lane.lam) if lane.has_bottomed else lam)
        return p

    p = lane.subproblem.proximal_step(lane.p)
    fixed = lane.subproblem.target(lane.target.precision(p))
    return lane.subproblem.lower_of(p, at_fixed_multiplier(lane, p, fixed, min(lane.bracket.idle, _MOST_EFFORT)))


def _obstacle(lane: Lane) -> str | None:
    """Why the lane can go no further, if so."""
    model, idle = lane.model, lane.bracket.idle
    if not model.loss.convex:
        return _local_obstacle(lane)
    if lane.subproblem:
        return lane.subproblem.obstacle(lane.p)
    if idle >= _PATIENCE:
        model.D.use_double()  # in case single precision is what holds it up
        if _is_out_of_reach(lane):
            return _AT_LEAST_MISFIT
    return None


def _local_obstacle(lane: Lane) -> str | None:
    model, idle = lane.model, lane.bracket.idle
    if idle >= _LOCAL_PATIENCE:
        model.D.use_double()  # for whatever starts from here
        return _NO_PROGRESS
    is_on_plateau = lane.target.shortfall(lane.p) > 0 and model.is_on_plateau(lane.p)
    # The second test costs an operator products, so it waits.
    return _ON_PLATEAU if is_on_plateau or (idle >= _PATIENCE and _is_out_of_reach(lane)) else None


def _is_out_of_reach(lane: Lane) -> bool:
    """Whether the lane is short of the target, though no column can lower its misfit."""
    return lane.target.shortfall(lane.p) > 0 and lane.model.is_least(lane.p, tol=0.0)
