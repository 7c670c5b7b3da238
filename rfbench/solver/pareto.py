"""`solve_tau` and `frontier`: min ρ(y − Dx) subject to ‖x‖₁ ≤ τ."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rfbench.solver.arguments import inputs
from rfbench.solver.arguments.request import Options, Request
from rfbench.solver.model.errors import InputTypeError
from rfbench.solver.model.losses import Loss
from rfbench.solver.model.point import Point
from rfbench.solver.model.result import Result, Step
from rfbench.solver.model.targets import TauTarget
from rfbench.solver.outer.tracer import Tracer
from rfbench.solver.verdict import judge

_ZERO = 1e-3  # tol is relative to ρ plus this share of ρ(y), so that it can be met where ρ is 0


def solve_tau(
    D: Any,
    y: ArrayLike,
    tau: float,
    *,
    loss: str | Loss = "ls",
    inner: str = "auto",
    tol: float | None = None,
    weights: ArrayLike | None = None,
    nonneg: bool | ArrayLike = False,
    groups: ArrayLike | None = None,
    intercept: bool = False,
    yerr: ArrayLike | None = None,
    x0: ArrayLike | None = None,
    max_iter: int | None = None,
    max_seconds: float | None = None,
    callback: Callable[[Step], object] | None = None,
) -> Result:
    """Minimise ρ(y − Dx) subject to ‖x‖₁ ≤ τ. The options are those of `solve`.

    For a convex loss `lower_bound` bounds ρ, and `success` promises ρ − lower_bound ≤ tol·(ρ + ρ(y)/1000).
    """
    options = Options(inner=inner, tol=tol, weights=weights, nonneg=nonneg, groups=groups, intercept=intercept, x0=x0)
    options.update({"yerr": yerr, "max_iter": max_iter, "max_seconds": max_seconds, "callback": callback})
    return frontier(D, y, [inputs.nonnegative("tau", tau)], loss=loss, **options)[0]


def frontier(
    D: Any,
    y: ArrayLike,
    taus: Iterable[float],
    *,
    loss: str | Loss = "ls",
    inner: str = "auto",
    tol: float | None = None,
    weights: ArrayLike | None = None,
    nonneg: bool | ArrayLike = False,
    groups: ArrayLike | None = None,
    intercept: bool = False,
    yerr: ArrayLike | None = None,
    x0: ArrayLike | None = None,
    max_iter: int | None = None,
    max_seconds: float | None = None,
    callback: Callable[[Step], object] | None = None,
) -> list[Result]:
    """`solve_tau` at each of `taus`, in their order. Each starts from the last, and has the limits to itself."""
    options = Options(inner=inner, tol=tol, weights=weights, nonneg=nonneg, groups=groups, intercept=intercept, x0=x0)
    options.update({"yerr": yerr, "max_iter": max_iter, "max_seconds": max_seconds, "callback": callback})
    if not np.iterable(taus):
        raise InputTypeError(f"taus must be a sequence of numbers, not {type(taus).__name__}")
    taus, request = [inputs.nonnegative("taus", tau) for tau in taus], Request(D, [y], loss, options)
    curve, results = ParetoCurve(request), {}
    p = curve.start
    for index in sorted(range(len(taus)), key=taus.__getitem__):
        p, results[index] = curve.solve(p, taus[index])
    return [request.shapes.restored(results[index]) for index in range(len(taus))]


class ParetoCurve:
    """The Pareto frontier of a request, with a verdict on each point."""

    def __init__(self, request: Request) -> None:
        self._presolve, self.origin, start = request.presolved(request.model)
        self.start, self._tol = start or self.origin, request.tol
        self._tracer = Tracer(request.inner(self._presolve.model), self.origin)

    def solve(self, p: Point, tau: float, share: float = 1.0) -> tuple[Point, Result]:
        """The point to go on from, and the result, for the start p. The search aims at a `share` of tol."""
        model, tol, presolve = self._tracer.model, self._tol, self._presolve
        aim = share * tol / 2  # the rest is for rounding
        target = TauTarget(tau, _ZERO * aim * model.loss.value(model.y), aim)
        p, best, stop = self._tracer.search(p, target)
        end = p if target.met(p) else best
        promise = TauTarget(tau, _ZERO * tol * model.loss.value(presolve.asked.y), tol)
        result = judge.at_tau(presolve, promise, end.x, end.r, stop)
        model.progress.restart()
        model.D.products = 0
        return p, result
