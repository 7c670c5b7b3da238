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
from rfbench.solver.norm import threshold_by_filtering
from rfbench.solver.progress import Progress
from rfbench.solver.spg import SpectralGradient
from rfbench.solver.targets import Target
from rfbench.solver.working_set import WorkingSet

K1, K2, S1, S2, GS, LOOSE, L2 = .02, .1, 8, 4, 40, .3, .02

class Tuned(InnerSolver):
    """Each round picks columns, steps on them alone, and then looks at the whole of D with one product.

    Gradient steps win on large, well-conditioned faces, and Newton steps on all others. The conditioning is
    not known beforehand, so gradient steps run until they have cost as much as a Newton solve would.
    """

    def __init__(self, model: Model, progress: Progress) -> None:
        super().__init__(model, progress)
        self.columns = WorkingSet(model)
        self._spent = 0.0  # on gradient steps

    def residual(self, x: Array) -> Array:
        return self.columns.residual(x)

    def _rounds(self, model: Model, p: Point, target: Target) -> Iterator[Point]:
        newton, spg = ActiveSetNewton(), SpectralGradient(threshold_by_filtering)
        floor, tau = np.inf, target.radius(p)
        m, n = model.D.shape
        while True:
            floor = min(floor, (K1 if model.quadratic else K2) * p.polar)
            support = (p.x != 0).nonzero()[0]
            size = min(max(int(1.5 * min(support.size, m)), m // 10, 10), n)
            slow = self._spent >= costs.newton_price(model, size)
            crowded = support.size > 2 * m
            if slow and crowded:
                p = _thinned(model, p)
                continue
            if not slow and (crowded or model.D.entries is None or (size > n // 2 and not costs.newton_pays_at_once(model, size))):
                p, taken = descend(spg, model, p, target, tau, GS, self.progress)
                self._spent += taken * costs.gradient_step(model, n)
                if target.outgrown(p, tau):
                    tau = target.radius(p)
                yield p
                continue
            lam = max(target.expected_multiplier(p), floor)
            if newton.lam > floor and not self.columns.wanted < 0:
                lam = min(lam, newton.lam)
            self.columns.choose(p, min(lam, p.polar * (1 - 1e-12)), support)
            size = self.columns.indices.size
            if slow or costs.newton_pays_at_once(model, size):
                block = self.columns.dense()
                small, q = self._restrict(model, block, p)
                for q in islice(newton.steps(small, block, q, target, floor), S1 if model.quadratic else S2):
                    if target.met(q) or self.progress.late or (newton.lam == floor and q.polar < 1.001 * floor):
                        break
                tau = target.radius(q)
            else:
                small, q = self._restrict(model, self.columns.compact(), p)
                budget = GS if self.columns.wanted else 4 * GS
                goal = L2 * p.misalignment * self.columns.wanted / max(support.size, 1)
                while budget > 0:
                    q, taken = descend(spg, small, q, target, tau, min(budget, 10), self.progress)
                    budget -= taken
                    self._spent += taken * costs.gradient_step(model, size)
                    if q.polar < LOOSE * p.polar and support.size < self.columns.wanted: break
                    if target.outgrown(q, tau):
                        tau = target.radius(q)
                    if target.met(q) or q.misalignment < goal or self.progress.late:
                        break
                newton.lam = q.polar
            x = np.zeros_like(p.x)
            x[self.columns.indices] = q.x
            p = model.point(x, q.r, f=q.f)
            yield p

    def _restrict(self, model: Model, block: LinearMap, p: Point) -> tuple[Model, Point]:
        indices = self.columns.indices
        small = model.on(block, indices)
        return small, small.point(p.x[indices], p.r, p.g[indices], p.f)


def _thinned(model: Model, p: Point) -> Point:
    """p with only its largest entries. Newton steps would drop the others one factorisation at a time."""
    x = np.zeros_like(p.x)
    keep = largest(np.abs(p.x), max(model.y.size // 2, 1))
    x[keep] = p.x[keep]
    return model.point(x)
