"""`inner="auto"`: Newton or gradient steps on a working set, whichever the work so far shows to be cheaper."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from rfbench.solver import costs
from rfbench.solver.arrays import Array, largest
from rfbench.solver.inner import InnerSolver, descend
from rfbench.solver.maps import LinearMap
from rfbench.solver.model import Model, Point
from rfbench.solver.newton import ActiveSetNewton
from rfbench.solver.progress import Progress
from rfbench.solver.spg import HeavyBall
from rfbench.solver.targets import Ball, Target
from rfbench.solver.working_set import WorkingSet

_GRADIENT_STEPS = 30  # in a round


class Tuned(InnerSolver):
    """Each round picks columns, steps on them alone, and then looks at the whole of D with one product.

    Gradient steps win on large, well-conditioned faces, and Newton steps on all others. The conditioning is
    not known beforehand, so gradient steps run until they have cost as much as a Newton solve would.
    """

    def __init__(self, model: Model, progress: Progress) -> None:
        super().__init__(model, progress)
        self.columns = WorkingSet(model)
        self.spent = 0.0  # on gradient steps
        self.coherent: bool | None = None  # whether D has columns in play that are all but parallel

    def residual(self, x: Array) -> Array:
        return self.columns.residual(x)

    def _rounds(self, model: Model, p: Point, target: Target) -> Iterator[Point]:
        run = _Run(self, model, target)
        while True:
            yield (p := run.round(p))


class _Run:
    """The state of the way to one target."""

    def __init__(self, solver: Tuned, model: Model, target: Target) -> None:
        self.solver, self.columns, self.progress = solver, solver.columns, solver.progress
        self.model, self.target, self.ball = model, target, Ball(target)
        self.newton, self.gradient = ActiveSetNewton(self.ball), HeavyBall()

    def round(self, p: Point) -> Point:
        model, (m, n) = self.model, self.model.D.shape
        if not p.pull:  # an exact fit has no gradient to follow, so back away from it
            return model.point(0.5 * p.x) if not p.rho or not p.within(self.ball.radius(p)) else p
        support = (p.x != 0).nonzero()[0]
        size = self.columns.likely_size(support.size)
        price = costs.newton_price(model, size)
        if self._finds_coherence(p, min(price, 1e3 * costs.gradient_step(model, size))):
            # Gradient steps have smeared x over the look-alikes. A fresh start is quicker than cleaning up.
            self.newton = ActiveSetNewton(self.ball)
            return model.origin()
        self.ball.learn(p)
        self.newton.prepare(p, 0.05 if model.quadratic else 0.1)
        patient = not costs.fits_densely(model, size) or (
            self.solver.spent < price and not self.solver.coherent
        )
        crowded = support.size > 2 * m
        wide = crowded or (size > n / 2 and not costs.newton_pays_at_once(model, size))
        if patient and (wide or model.D.entries is None):
            return self._on_all(p)
        if crowded:
            return _thinned(model, p)
        self.columns.choose(p, self._multiplier(p), support)
        if patient and not costs.newton_pays_at_once(model, self.columns.indices.size):
            q = self._by_gradient(p, support.size)
        else:
            q = self._by_newton(p)
        x = np.zeros(n, p.x.dtype)
        x[self.columns.indices] = q.x
        return model.point(x, q.r, f=q.f)

    def _finds_coherence(self, p: Point, price: float) -> bool:
        """Look once, when gradient steps start to drag, at the columns with the best scores."""
        solver = self.solver
        drags = solver.spent > max(price / 10, _GRADIENT_STEPS * costs.gradient_step(self.model, 1))
        if solver.coherent is not None or not drags or not self.model.loss.convex:
            return False
        rows = self.model.D.columns(largest(self.model.norm.scores(p.g), 6))
        gram = np.abs(rows.conj() @ rows.T)
        lengths = np.sqrt(gram.diagonal())
        solver.coherent = bool((np.triu(gram, 1) > 0.9 * np.outer(lengths, lengths)).any())
        return solver.coherent

    def _multiplier(self, p: Point) -> float:
        """The λ against which columns are judged. The best column always passes."""
        lam = min(max(self.target.expected_multiplier(p), self.newton.floor), p.polar * (1 - 1e-12))
        return min(lam, self.newton.lam) if self.newton.lam > self.newton.floor else lam

    def _on_all(self, p: Point) -> Point:
        cost = costs.gradient_step(self.model, p.x.size)
        for q in islice(descend(self.gradient, self.model, p, self.ball), _GRADIENT_STEPS):
            p = q
            self.solver.spent += cost
            if self.ball.due or self.progress.late:
                break
        self.solver.spent += cost  # also a failed line search counts, or Newton's turn might never come
        return p

    def _by_gradient(self, p: Point, count: int) -> Point:
        small, q = self._restrict(self.columns.compact(), p)
        self.ball.radius(p)  # from the whole of D: on a few columns the slope looks too flat
        wanted, cost = self.columns.wanted, costs.gradient_step(self.model, q.x.size)
        # While columns still come and go, accuracy is waste, once the steps have cost more than a round does.
        enough, free = 0.05 * min(wanted / max(count, 1), 1) ** 2, 3 * costs.product(self.model) / cost
        steps = islice(
            descend(self.gradient, small, q, self.ball), _GRADIENT_STEPS if wanted else 4 * _GRADIENT_STEPS
        )
        for taken, point in enumerate(steps):
            q = point
            self.solver.spent += cost
            saturated = self.ball.due and wanted and np.count_nonzero(q.x) > 0.85 * q.x.size
            if saturated or self.progress.late or (taken > free and self.target.error(q) < enough):
                break
        self.newton.lam = q.polar
        return q

    def _by_newton(self, p: Point) -> Point:
        block = self.columns.dense()
        small, q = self._restrict(block, p)
        # Other losses need many steps, which are wasted on the wrong columns, so they look at D more often.
        budget = 8 if self.model.quadratic else 4
        for point in self.newton.steps(small, block, q):
            q, budget = point, budget - self.newton.finished
            if not budget or self.progress.late:
                break
        self.ball.due |= not self.newton.confined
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
