"""`method="auto"` for a convex loss: steer the inner solver straight to the level σ."""

import numpy as np

from rfbench.solver.inner.targets import Level
from rfbench.solver.model.model import Point
from rfbench.solver.model.progress import Stop
from rfbench.solver.outer.search import Search


def solve_directly(search: Search) -> Point:
    goal = search.goal
    # Half of each tolerance is kept back for the rounding in the final check.
    target = Level(goal.aim, goal.window / 2, goal.tol / 2)
    p = _reach(search, search.start or search.origin, target)
    if not target.met(p):
        search.stop_if_unreachable(p, exhausted=True)
        raise Stop("stalled", "no step makes further progress")
    return p if goal.sigma else _exact_fit(search, p, target)


def _reach(search: Search, p: Point, target: Level) -> Point:
    """Run the inner solver as far as it gets, counting each round as an iteration."""
    for q in search.inner.rounds(search.model, p, target):
        p = q
        search.progress.record(search.model.step(p, target.sigma))
        search.offer(p)
        if not target.met(p):
            search.stop_if_unreachable(p)
            search.progress.enforce_limits()
    return p


def _exact_fit(search: Search, p: Point, target: Level) -> Point:
    """For σ = 0. If D is badly conditioned, even a tiny misfit buys a norm well below the true one."""
    noise = 1e3 * float(np.finfo(search.model.D.dtype).eps) * search.origin.rho
    while p.bound(0) > (1 + target.tol) * p.norm and target.sigma > 30 * noise:
        target = Level(target.sigma / 30, target.window, target.tol)
        q = search.inner.solve(search.model, p, target, rounds=50)
        if not target.met(q):
            break
        p = q
        search.offer(p)
    return _without_dust(search, p)


def _without_dust(search: Search, p: Point) -> Point:
    """Drop the entries that only exist because the misfit is not exactly zero, if the fit can spare them."""
    sizes = np.abs(p.x)
    dust = (sizes > 0) & (sizes < search.goal.tol * sizes.max())
    if not dust.any():
        return p
    x = np.where(dust, 0, p.x)
    q = search.model.point(x, search.inner.residual(x))
    return q if q.rho <= 0.9 * search.goal.tol * search.origin.rho else p
