"""`method="auto"` for a convex loss: steer the inner solver straight to the level σ."""

import numpy as np

from rfbench.solver.model.arrays import length
from rfbench.solver.model.point import Point
from rfbench.solver.model.progress import Stop
from rfbench.solver.model.targets import SigmaTarget
from rfbench.solver.outer.certificate import dual_points, mean_deviation
from rfbench.solver.outer.search import Search

_WINDOW_SHARE, _GAP_SHARE = 0.5, 0.9  # of each tolerance; the rest is kept back for the rounding in the final check

# For σ = 0:
_NOISE = 1e3  # roundings of y, below which a misfit means nothing
_TIGHTENING = 30  # the factor by which the misfit is lowered at a time
_ROUNDS = 50  # for each such stage, which starts next to its answer
_SPARE = 0.9  # the share of the misfit allowed that pruning may use up


def solve_directly(search: Search) -> Point:
    target = SigmaTarget(search.target.sigma, _WINDOW_SHARE * search.target.window, _GAP_SHARE * search.target.tol)
    p, proven = _reach(search, search.start or _head_start(search, target), target)
    if not proven:
        search.stop_if_unreachable(p, exhausted=True)
        raise Stop("stalled", "no step makes further progress")
    return p if search.sigma else _exact_fit(search, p, target)


def _head_start(search: Search, target: SigmaTarget) -> Point:
    p, steps = search.inner.head_start(search.origin, target, search.progress.max_iter)
    for step in steps:
        search.progress.record(step)
    search.offer(p)
    if steps and not target.met(p):
        search.progress.enforce_limits()
    return p


def _reach(search: Search, p: Point, target: SigmaTarget) -> tuple[Point, bool]:
    """Run the inner solver as far as it gets, counting each round as an iteration. Also tells whether p is proven."""
    model, promising = search.model, target.tol
    for q in search.inner.rounds(model, p, target):
        search.progress.record(model.step(p := q, target.sigma))
        search.offer(p)
        if target.met(p):
            return p, True
        # For a matrix, a round on its working set costs less than the products of a better certificate.
        if model.D.entries is None and target.is_level(p) and (deviation := mean_deviation(model, p)) < promising:
            if _certify(search, p, target):
                return p, True
            promising = deviation / 2
        search.stop_if_unreachable(p)
        search.progress.enforce_limits()
    return p, target.met(p)


def _certify(search: Search, p: Point, target: SigmaTarget) -> bool:
    for q in dual_points(search.model, p, search.inner.metric):
        search.offer(q)
        if abs(p.norm - q.bound(target.sigma)) <= target.tol * p.norm:
            return True
    return False


def _exact_fit(search: Search, p: Point, target: SigmaTarget) -> Point:
    """For σ = 0. If D is badly conditioned, even a tiny misfit buys a norm well below the true one."""
    noise = _NOISE * float(np.finfo(search.model.D.dtype).eps) * length(search.model.y)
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
