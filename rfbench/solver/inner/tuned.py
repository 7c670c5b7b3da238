"""`inner="auto"`: active-set or gradient steps on a working set, whichever the work so far shows to be cheaper."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from rfbench.solver.inner import costs
from rfbench.solver.inner.active_set import ActiveSet
from rfbench.solver.inner.base import InnerSolver, descend
from rfbench.solver.inner.heavy_ball import HeavyBall
from rfbench.solver.inner.schedule import TauSchedule
from rfbench.solver.inner.strategy import Plan, Strategy
from rfbench.solver.inner.targets import Target
from rfbench.solver.inner.working_set import WorkingSet
from rfbench.solver.model.arrays import largest
from rfbench.solver.model.maps import LinearMap
from rfbench.solver.model.point import Model, Point

_GRADIENT_STEPS = 30  # in a round
_SETTLED_STEPS = 120  # once no column is missing
_SQUARES_STAGE, _STAGE = 0.05, 0.1  # the share to which λ may fall in a round
_SQUARES_FACES, _FACES = 8, 4  # in a round. Other losses need many steps, so they look at D more often
_ROUGH = 0.05  # the error that is enough while as many columns are missing as are in use
_FREE_PRODUCTS = 3  # what a round costs anyway
_BELOW_ONE = 1 - 1e-12
_SATURATED = 0.85  # with this share of its columns in use, a working set has no more to give


class Tuned(InnerSolver):
    """Each round picks columns, steps on them alone, and then looks at the whole of D with one product."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.columns, self.strategy = WorkingSet(model), Strategy()

    def _rounds(self, model: Model, p: Point, target: Target) -> Iterator[Point]:
        self.strategy.begin_target()
        run = _Run(self, model, target)
        while True:
            yield (p := run.round(p))


class _Run:
    """The state of the way to one target."""

    def __init__(self, solver: Tuned, model: Model, target: Target) -> None:
        self.columns, self.strategy = solver.columns, solver.strategy
        self.model, self.target, self.schedule = model, target, TauSchedule(target)
        self.active_set, self.gradient = ActiveSet(self.schedule), HeavyBall()
        self.plan: Plan | None = None

    def round(self, p: Point) -> Point:
        model = self.model
        if not p.multiplier:  # an exact fit has no gradient to follow, so back away from it
            return model.point(0.5 * p.x) if not p.rho or not p.within(self.schedule.tau_for(p)) else p
        support = (p.x != 0).nonzero()[0]
        size = self.columns.likely_size(support.size)
        if self.strategy.finds_coherence(model, p, size):
            # Gradient steps have smeared x over the look-alikes. A fresh start is quicker than cleaning up.
            self.active_set = ActiveSet(self.schedule)
            return model.origin()
        self.schedule.learn(p)
        self.active_set.prepare(p, stage=_SQUARES_STAGE if model.quadratic else _STAGE)
        # Active-set steps spread an entry over duplicate columns, so a large support of their making is no excess.
        oversized = self.plan is not Plan.ACTIVE_SET and support.size > model.y.size * (1 + (p.x.dtype.kind == "c"))
        self.plan = plan = self.strategy.plan(model, size, oversized)
        if plan is Plan.WHOLE:
            return self._on_all(p)
        if oversized:
            return _thinned(model, p)
        self.columns.choose(p, self._multiplier(p), support)
        q = self._by_active_set(p) if plan is Plan.ACTIVE_SET else self._by_gradient(p, support.size)
        x = np.zeros(p.x.size, p.x.dtype)
        x[self.columns.indices] = q.x
        return model.point(x, q.r, f=q.f)

    def _multiplier(self, p: Point) -> float:
        """The λ against which columns are judged. The best column always passes."""
        lam = min(max(self.target.expected_multiplier(p), self.active_set.floor), p.polar * _BELOW_ONE)
        return min(lam, self.active_set.lam) if self.active_set.lam > self.active_set.floor else lam

    def _on_all(self, p: Point) -> Point:
        cost = costs.gradient_step(self.model, p.x.size)
        for q in islice(descend(self.gradient, self.model, p, self.schedule), _GRADIENT_STEPS):
            p = q
            self.strategy.spend(cost)
            if self.schedule.due:
                break
        self.strategy.spend(cost)  # also a failed line search counts, or the active set's turn might never come
        return p

    def _by_gradient(self, p: Point, count: int) -> Point:
        small, q = self._restrict(self.columns.compact(), p)
        self.schedule.tau_for(p)  # from the whole of D: on a few columns the slope looks too flat
        wanted, cost = self.columns.wanted, costs.gradient_step(self.model, q.x.size)
        # While columns still come and go, accuracy is waste, once the steps have cost more than a round does.
        enough = _ROUGH * min(wanted / max(count, 1), 1) ** 2
        free = _FREE_PRODUCTS * costs.product(self.model) / cost
        steps = islice(descend(self.gradient, small, q, self.schedule), _GRADIENT_STEPS if wanted else _SETTLED_STEPS)
        for taken, point in enumerate(steps):
            q = point
            self.strategy.spend(cost)
            saturated = self.schedule.due and wanted and np.count_nonzero(q.x) > _SATURATED * q.x.size
            if saturated or (taken > free and self.target.error(q) < enough):
                break
        self.strategy.spend(cost)
        self.active_set.lam = q.polar
        return q

    def _by_active_set(self, p: Point) -> Point:
        block = self.columns.dense()
        small, q = self._restrict(block, p)
        budget = _SQUARES_FACES if self.model.quadratic else _FACES
        for point in self.active_set.steps(small, block, q):
            q, budget = point, budget - self.active_set.finished
            if not budget:
                break
        self.schedule.due |= not self.active_set.confined
        return q

    def _restrict(self, block: LinearMap, p: Point) -> tuple[Model, Point]:
        indices = self.columns.indices
        small = self.model.on(block, indices)
        return small, small.point(p.x[indices], p.r, p.g[indices], p.f)


def _thinned(model: Model, p: Point) -> Point:
    """p with only its largest entries. Active-set steps would drop the others one factorisation at a time."""
    x = np.zeros_like(p.x)
    keep = largest(np.abs(p.x), max(model.y.size // 2, 1))
    x[keep] = p.x[keep]
    return model.point(x)
