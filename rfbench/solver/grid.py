"""Values of τ that show the frontier: out to where it is flat, and dense where it bends."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rfbench.solver.arguments.request import Request
from rfbench.solver.calibration.folds import typical_misfit, typical_size
from rfbench.solver.model.point import Point
from rfbench.solver.model.result import Result
from rfbench.solver.pareto import ParetoCurve

_FIRST_STEP = 0.7  # of the misfit of typical rows, along the first tangent. Outliers would make it overshoot the knee
_FITTED, _FLAT = 1e-3, 3e-3  # the curve ends where this share of ρ is left, or doubling τ adds this share to its fall
_EVENNESS = 0.2  # the weight of a step's length beside its bend


class _Knot(NamedTuple):
    tau: float
    slope: float
    point: Point
    result: Result


def resolved_frontier(request: Request, count: int) -> dict[float, Result]:
    """At `count` values of τ in order, or only at 0 if no τ lowers the misfit."""
    frontier = ParetoCurve(request)
    top, r = frontier.origin.rho, frontier.origin.r
    typical = typical_misfit(request.model.loss, typical_size(r), r.size)

    def knot(tau: float, start: Point) -> _Knot:
        p, result = frontier.solve(start, tau, typical / top if typical < top else 1.0)  # outliers must not blur slopes
        return _Knot(tau, p.slope if p.rho > _FITTED * top else 0.0, p, request.shapes.restored(result))

    knots = [last := knot(0.0, frontier.origin)]
    if not last.slope:
        return {0.0: last.result}
    tau = _FIRST_STEP * typical / -last.slope
    while len(knots) < count and -last.slope * last.tau >= _FLAT * (top - last.point.rho):
        knots.append(last := knot(tau, last.point))
        tau *= 2 if 3 * len(knots) < count else 4  # a long tail must leave points for the knee
    trims = 0
    while len(knots) < count:
        place = 1 + int(np.argmax([_bend(left, right, knots) for left, right in pairwise(knots)]))
        knots.insert(place, knot((knots[place - 1].tau + knots[place].tau) / 2, knots[place - 1].point))
        if not knots[-2].slope and trims < count:  # one point of the flat part will do
            knots, trims = knots[:-1], trims + 1
    return {k.tau: k.result for k in knots}


def _bend(left: _Knot, right: _Knot, knots: list[_Knot]) -> float:
    """The turn of a step counts beside its own slope and the first, and its length beside its own τ and the last."""
    first, width = abs(knots[0].slope), right.tau - left.tau
    turn = abs(right.slope - left.slope) / (max(abs(left.slope), _FITTED * first) * first) ** 0.5
    return float(width * (turn / right.tau + _EVENNESS / knots[-1].tau))
