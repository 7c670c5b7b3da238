"""`inner="auto"`: active-set or gradient steps on a working set, whichever the strategy finds to be cheaper."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from rfbench.solver.inner.base import InnerSolver
from rfbench.solver.inner.continuation import EXACT_STAGE, GRADIENT_STAGE, NEWTON_STAGE, Continuation, solves_stage
from rfbench.solver.inner.engines.active_set import small
from rfbench.solver.inner.engines.active_set.engine import ActiveSet, Move
from rfbench.solver.inner.engines.scaling import Scaling
from rfbench.solver.inner.gradient_rounds import GradientRounds
from rfbench.solver.inner.strategy import Plan, Strategy
from rfbench.solver.inner.working_set import WorkingSet
from rfbench.solver.model.arrays import Array, spread, width
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.result import Step
from rfbench.solver.model.targets import SigmaTarget, Target, TauTarget

# Newton steps in a round: as many as cost about twice the round's product and calls, as columns may be missing.
_MOST_STEPS, _STEPS_PER_PRICE, _ROUND_CALLS = 8, 20, 4e5
_COHERENT = 0.05  # the independence of polynomial features is far below this, and that of random columns above
_SINGLE_NOISE = 1e-5  # of λ: with more rounding than this, products in single precision can prove nothing


class Tuned(InnerSolver):
    """Each round picks columns, steps on them alone, and then looks at the whole of D with one product."""

    # These are made when first needed, as a small problem is often solved by its head start.
    @cached_property
    def columns(self) -> WorkingSet:
        return WorkingSet(self.model)

    @cached_property
    def strategy(self) -> Strategy:
        return Strategy(self.model)

    @cached_property
    def scaling(self) -> Scaling:
        return Scaling()

    @property
    def is_coherent(self) -> bool:
        return self.strategy.independence < _COHERENT

    @property
    def metric(self) -> Array | None:
        return self.scaling.metric

    def head_start(self, origin: Point, target: SigmaTarget, most_rounds: int) -> tuple[Point, list[Step]]:
        if not small.is_small(self.model):
            return origin, []
        return small.head_start(self.model, origin, target, most_rounds)

    def _rounds(self, model: Model, p: Point, target: Target) -> Iterator[Point]:
        self.strategy.begin_target(rough=model.loss.convex and isinstance(target, TauTarget))
        run = _Run(self, model, target)
        while True:
            yield (p := run.round(p))


class _Run:
    """The state of the way to one target."""

    def __init__(self, solver: Tuned, model: Model, target: Target) -> None:
        self.columns, self.strategy, self.scaling = solver.columns, solver.strategy, solver.scaling
        self.model, self.target, self.active_set = model, target, ActiveSet(target)
        self.exact = model.is_lasso  # whether one active-set step solves a set
        self.path = Continuation(model, target)
        self.plan = Plan.WHOLE  # of the last round
        self._last_of_active_set: Point | None = None

    @cached_property
    def gradient(self) -> GradientRounds:
        return GradientRounds(self.model, self.target, self.strategy, self.scaling)

    def round(self, p: Point) -> Point:
        model, earlier = self.model, self.plan
        if not p.multiplier:  # an exact fit has no gradient to follow, so back away from it
            return model.point(0.5 * p.x) if not p.rho or not p.within(self.target.limits(model)[1]) else p
        if earlier is not Plan.ACTIVE_SET and self.strategy.finds_smearing(model, p, self.target):
            self.path, self.plan = Continuation(model, self.target), Plan.WHOLE
            return self._last_of_active_set or model.origin()
        has_free, rank = model.norm.free is not None, p.r.size * width(p.r.dtype)
        count = model.columns_in_use(p.x) if p.norm or has_free else 0
        oversized = earlier is not Plan.ACTIVE_SET and count > rank and model.norm.count(p.x) > rank
        self.plan = self.strategy.plan(model, p, self.columns.likely_size(count), self.columns.indices.size, oversized)
        if self.plan is Plan.WHOLE:
            p, self.path.lam = self.gradient.on_all(p), self.gradient.engine.lam
            return p
        if oversized:
            self.plan = Plan.WHOLE
            return _thinned(model, p)
        if has_free or (count and earlier is Plan.WHOLE):
            self.columns.cover(p.x)
        return self._on_columns(p, count)

    def _on_columns(self, p: Point, count: int) -> Point:
        model, columns, lean = self.model, self.columns, self.plan is Plan.GRADIENT
        candidates = columns.candidates(p, count)
        stages = GRADIENT_STAGE if lean else EXACT_STAGE if self.exact else NEWTON_STAGE
        self.path.lower(p, candidates.best, stages, complete=not columns.missing)
        lam = self.path.threshold(p, candidates.best, self.strategy.independence)
        columns.admit(candidates, p, lam, count, lean)
        entries = model.D.for_signals(columns.indices)
        part, start = model.on(columns.compact() if lean else columns.block(), entries), p.on(entries)
        if lean:
            move = self.gradient.on_columns(part, start, self.path.lam, self.path.floor, columns.missing)
            self.path.lam = self.gradient.engine.lam
        else:
            move = self._by_active_set(part, start, lam)
        p = model.point(spread(move.x, entries, p.x.size), move.r, f=move.f, dual=True)
        if model.D.spaces.single and not columns.missing:  # so something else kept the last round from the target
            noise = part.norm.polar(np.abs(p.g[entries] - part.D.adjoint(p.w)))
            if noise > _SINGLE_NOISE * p.polar:
                model.D.use_double()
        if not lean:
            self._last_of_active_set = p
        return p

    def _by_active_set(self, model: Model, p: Point, lam: float) -> Move:
        path = self.path
        for left in reversed(range(1 if self.exact else self._newton_steps(model.D.shape[1]))):
            move = self.active_set.step(model, self.columns.block(), p, lam, path.floor)
            path.lam = lam = self.active_set.lam
            self.strategy.independence = self.active_set.independence
            if move is None or not left:
                break
            p = model.point(move.x, move.r, f=move.f)
            if self.target.met(p) or solves_stage(p, lam, path.floor):
                break
        return move or Move(p.x, p.r, p.f)

    def _newton_steps(self, size: int) -> int:
        costs = self.strategy.costs
        steps = _STEPS_PER_PRICE * (costs.product + _ROUND_CALLS) / costs.active_set(size, self.model)
        return int(min(max(steps, 1), _MOST_STEPS))


def _thinned(model: Model, p: Point) -> Point:
    """p with only its largest groups. Active-set steps would drop the others one at a time."""
    return model.point(model.norm.largest_groups(p.x, max(model.y.size // 2, 1)))
