"""`inner="auto"`: Newton or gradient steps on a working set, whichever the work so far shows to be cheaper."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from rfbench.solver import costs
from rfbench.solver.arrays import Array, largest
from rfbench.solver.inner import Descent, InnerSolver
from rfbench.solver.maps import LinearMap
from rfbench.solver.model import Model, Point
from rfbench.solver.newton import ActiveSetNewton
from rfbench.solver.progress import Progress
from rfbench.solver.spg import HeavyBall
from rfbench.solver.targets import Target
from rfbench.solver.working_set import WorkingSet

K1, K2, S1, S2, GS, SAT, L2, MINS = .05, .1, 6, 4, 30, .85, .05, 3

class Tuned(InnerSolver):
    """Each round picks columns, steps on them alone, and then looks at the whole of D with one product.

    Gradient steps win on large, well-conditioned faces, and Newton steps on all others. The conditioning is
    not known beforehand, so gradient steps run until they have cost as much as a Newton solve would.
    """

    def __init__(self, model: Model, progress: Progress) -> None:
        super().__init__(model, progress)
        self.columns = WorkingSet(model)
        self.spent = 0.0  # on gradient steps

    def residual(self, x: Array) -> Array:
        return self.columns.residual(x)

    def _rounds(self, model: Model, p: Point, target: Target) -> Iterator[Point]:
        run = _Run(self, model, target)
        while True:
            p = run.round(p)
            yield p


class _Run:
    """The state of the way to one target."""

    def __init__(self, solver: Tuned, model: Model, target: Target) -> None:
        self.solver, self.columns, self.progress = solver, solver.columns, solver.progress
        self.model, self.target = model, target
        self.newton, self.descent = ActiveSetNewton(target), Descent(HeavyBall(), target)

    def round(self, p: Point) -> Point:
        model, (m, n) = self.model, self.model.D.shape
        self.newton.floor = min(self.newton.floor, (K1 if model.quadratic else K2) * p.polar)
        support = (p.x != 0).nonzero()[0]
        count = support.size
        size = self.columns.likely_size(count)
        patient = self.solver.spent < costs.newton_price(model, size)
        wide = count > 2 * m or (size > n / 2 and not costs.newton_pays_at_once(model, size))
        if patient and (wide or model.D.entries is None):
            return self._on_all(p)
        if count > 2 * m:
            return _thinned(model, p)
        self.columns.choose(p, self._multiplier(p), support)
        if patient and not costs.newton_pays_at_once(model, self.columns.indices.size):
            q = self._by_gradient(p, count)
        else:
            q = self._by_newton(p)
        x = np.zeros(n, p.x.dtype)
        x[self.columns.indices] = q.x
        return model.point(x, q.r, f=q.f)

    def _multiplier(self, p: Point) -> float:
        """The λ against which columns are judged. The best column always passes."""
        lam = max(self.target.expected_multiplier(p), self.newton.floor)
        return min(lam, self.newton.lam if self.newton.lam > self.newton.floor else lam, p.polar * (1 - 1e-12))

    def _on_all(self, p: Point) -> Point:
        cost = costs.gradient_step(self.model, p.x.size)
        for q in islice(self.descent.steps(self.model, p), GS):
            p = q
            self.solver.spent += cost
            if self.descent.outgrown or self.progress.late:
                break
        return p

    def _by_gradient(self, p: Point, count: int) -> Point:
        small, q = self._restrict(self.columns.compact(), p)
        self.descent.aim(p)  # from the whole of D: on a few columns the slope looks too flat
        cost = costs.gradient_step(self.model, q.x.size)
        # While columns still come and go, accuracy is waste, once the steps cost more than a round does.
        enough = L2 * min(self.columns.wanted / max(count, 1), 1) ** 2
        free = MINS * costs.product(self.model) / cost
        for taken, point in enumerate(islice(self.descent.steps(small, q), GS if self.columns.wanted else 4 * GS)):
            q = point
            self.solver.spent += cost
            exhausted = self.descent.outgrown and self.columns.wanted and np.count_nonzero(q.x) > SAT * q.x.size
            if exhausted or self.progress.late or (taken > free and self.target.error(q) < enough):
                break
        self.newton.lam = q.polar
        return q

    def _by_newton(self, p: Point) -> Point:
        block = self.columns.dense()
        small, q = self._restrict(block, p)
        budget = S1 if self.model.quadratic else S2
        for point in self.newton.steps(small, block, q):
            q, budget = point, budget - self.newton.finished
            if not budget or self.progress.late:
                break
        self.descent.tau = 0.0
        return q

    def _restrict(self, block: LinearMap, p: Point) -> tuple[Model, Point]:
        indices = self.columns.indices
        small = self.model.on(block, indices)
        return small, small.point(p.x[indices], p.r, p.g[indices], p.f)


def _thinned(model: Model, p: Point) -> Point:
    """p with only its largest entries. Newton steps would drop the others one factorisation at a time."""
    x = np.zeros_like(p.x)
    keep = largest(np.abs(p.x), max(model.y.size // 2, 1))
    x[keep] = p.x[keep]
    return model.point(x)
