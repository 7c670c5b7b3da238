"""`solve_tau` and `frontier`: min ρ(y − Dx) subject to ‖x‖₁ ≤ τ."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rfbench.solver import inputs
from rfbench.solver.api import INNER_SOLVERS
from rfbench.solver.inner.base import InnerSolver
from rfbench.solver.inner.targets import TauTarget
from rfbench.solver.model.losses import Loss
from rfbench.solver.model.point import Point
from rfbench.solver.model.progress import Progress, Stop
from rfbench.solver.model.result import Result, Status, Step
from rfbench.solver.nonconvex.starts import Starts
from rfbench.solver.verdict import Answer, dual_value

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
    nonneg: bool = False,
    x0: ArrayLike | None = None,
    max_iter: int | None = None,
    max_seconds: float | None = None,
    callback: Callable[[Step], object] | None = None,
) -> Result:
    """Minimise ρ(y − Dx) subject to ‖x‖₁ ≤ τ. The options are those of `solve`.

    For a convex loss `lower_bound` bounds ρ, and `success` promises ρ − lower_bound ≤ tol·(ρ + ρ(y)/1000).
    """
    limits = {"max_iter": max_iter, "max_seconds": max_seconds, "callback": callback}
    options: dict[str, Any] = {"tol": tol, "weights": weights, "nonneg": nonneg, "x0": x0, **limits}
    return frontier(D, y, [inputs.nonnegative("tau", tau)], loss=loss, inner=inner, **options)[0]


def frontier(
    D: Any,
    y: ArrayLike,
    taus: Iterable[float],
    *,
    loss: str | Loss = "ls",
    inner: str = "auto",
    tol: float | None = None,
    weights: ArrayLike | None = None,
    nonneg: bool = False,
    x0: ArrayLike | None = None,
    max_iter: int | None = None,
    max_seconds: float | None = None,
    callback: Callable[[Step], object] | None = None,
) -> list[Result]:
    """`solve_tau` at each of `taus`, in their order. Each starts from the last, and has the limits to itself."""
    progress = Progress(*inputs.limits(max_iter, max_seconds, callback), callback)
    if not np.iterable(taus):
        raise TypeError(f"taus must be a sequence of numbers, not {type(taus).__name__}")
    taus = [inputs.nonnegative("taus", tau) for tau in taus]
    inputs.require_choice("inner solver", inner, INNER_SOLVERS)
    model = inputs.build_model(D, y, loss, weights, nonneg, tol)
    tol = inputs.tolerance(tol, model.D.spaces.single)
    origin = inputs.checked_origin(model)
    solver = INNER_SOLVERS[inner](model, progress)
    starts, p, results = Starts(solver), inputs.start_point(model, D, x0) or origin, {}
    for index in sorted(range(len(taus)), key=taus.__getitem__):
        target = TauTarget(taus[index], _ZERO * tol * origin.rho, tol)
        p, status, message = _descend(solver, starts, p if target.tau else origin, target)
        results[index] = _result(solver, p, target, status, message)
        progress.restart()
        model.D.products = 0
    return [results[index] for index in range(len(taus))]


def _descend(solver: InnerSolver, starts: Starts, p: Point, promise: TauTarget) -> tuple[Point, Status, str]:
    model, progress = solver.model, solver.progress
    target = TauTarget(promise.tau, promise.atol / 2, promise.rtol / 2)  # the rest is for rounding
    status: Status = "stalled"
    message = "no step makes further progress"
    try:
        p = starts.choose(target, [p])
        for q in solver.rounds(model, p, target):
            p = q
            progress.record(model.step(p, 0.0))
            if not target.met(p):
                progress.enforce_limits()
    except Stop as stop:
        status, message = stop.status, stop.message
    return model.confined(p, target.tau), status, message


def _result(solver: InnerSolver, p: Point, promise: TauTarget, status: Status, message: str) -> Result:
    """`status` and `message` tell why the search ended, should p not keep the promise."""
    model, answer = solver.model, Answer.at(solver, p)
    bound = dual_value(model, p) + promise.tau * p.slope
    dual = p.scale * p.w if bound > 0 else np.zeros_like(p.w)
    bound, convex = max(bound, 0.0), model.loss.convex
    if answer.rho - bound <= promise.atol + promise.rtol * answer.rho:
        status = "converged"
        message = "proven optimal" if convex else "stationary; the loss is not convex, so this minimum is local"
    return answer.result(solver, status, message, bound if convex else None, dual if convex else None)
