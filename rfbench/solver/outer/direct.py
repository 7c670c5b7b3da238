"""`method="auto"` for a convex loss: aim the inner solver straight at the level σ."""

import numpy as np

from rfbench.solver.inner.engines.active_set.engine import ActiveSet
from rfbench.solver.inner.small import start as small
from rfbench.solver.model.arrays import length
from rfbench.solver.model.point import Point
from rfbench.solver.model.progress import Stop
from rfbench.solver.model.targets import SigmaTarget
from rfbench.solver.outer.search import Search
from rfbench.solver.tolerances import MEANINGLESS_MISFIT

_WINDOW_SHARE, _GAP_SHARE = 0.5, 0.9  # of each tolerance; the rest is kept back for the rounding in the final check

# For σ = 0:
_TIGHTENING = 30  # the factor by which the misfit is lowered at a time
_ROUNDS = 50  # for each such stage, which starts next to its answer
_SPARE = 0.9  # the share of the misfit allowed that pruning may use up


def solve_directly(search: Search) -> Point:
    target = SigmaTarget(search.target.sigma, _WINDOW_SHARE * search.target.window, _GAP_SHARE * search.target.tol)
    p = _reach(search, search.start or _head_start(search, target), target)
    if not target.met(p):
        search.stop_if_unreachable(p, exhausted=True)
        raise Stop("stalled", search.inner.obstacle)
    return p if search.sigma else _exact_fit(search, p, target)


def _head_start(search: Search, target: SigmaTarget) -> Point:
    if not (ActiveSet in search.inner.engines(search.model, target) and small.is_small(search.model)):
        return search.origin
    search.offer(p := small.head_start(search.model, search.origin, target))
    if not target.met(p):
        search.progress.enforce_limits()
    return p


def _reach(search: Search, p: Point, target: SigmaTarget) -> Point:
    """Run the inner solver as far as it gets, counting each round as an iteration."""
    for q in search.inner.rounds(search.model, p, target):
        search.progress.record(search.model.step(p := q, target.sigma))
        search.offer(p)
        if not target.met(p):
            search.stop_if_unreachable(p)
            search.progress.enforce_limits()
    return p


def _exact_fit(search: Search, p: Point, target: SigmaTarget) -> Point:
    """For σ = 0. If D is badly conditioned, even a tiny misfit buys a norm well below the true one."""
    noise = MEANINGLESS_MISFIT * search.model.D.given_eps * length(search.model.y)
    while p.bound(0) > (1 + target.tol) * p.norm and target.sigma > _TIGHTENING * noise:
        target = SigmaTarget(target.sigma / _TIGHTENING, target.window, target.tol)
        q = search.inner.solve(search.model, p, target, _ROUNDS)
        if not target.met(q):
            break
        p = q
        search.offer(p)
    return _pruned(search, p)


def _pruned(search: Search, p: Point) -> Point:
    """Drop the entries that only exist because the misfit is not exactly zero, if the fit can spare them."""
    norm = search.model.norm
    sizes = norm.sizes(p.x if norm.free is None else np.where(norm.free, 0, p.x))
    negligible = (sizes > 0) & (sizes < search.target.tol * sizes.max())
    if not negligible.any():
        return p
    x = np.where(negligible, 0, p.x)
    q = search.model.point(x)
    return q if q.rho <= _SPARE * search.target.tol * length(search.model.y) else p
