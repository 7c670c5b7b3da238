"""`solve_tau` and `frontier`: min ρ(y − Dx) subject to ‖x‖₁ ≤ τ."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rfbench.solver import inputs, verdict
from rfbench.solver.api import INNER_SOLVERS
from rfbench.solver.inner.base import InnerSolver
from rfbench.solver.inner.targets import TauTarget
from rfbench.solver.model.incumbent import Incumbent
from rfbench.solver.model.losses import Loss
from rfbench.solver.model.point import NORM_ROUNDING, Point
from rfbench.solver.model.progress import Progress, Stop
from rfbench.solver.model.result import Result, Step
from rfbench.solver.nonconvex.starts import Starts
from rfbench.solver.shapes import Shapes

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
    shapes = Shapes(D, y, x0)
    model = inputs.build_model(D, shapes.flat_y(y), loss, shapes.flat_x(weights), nonneg, tol, progress)
    tol = inputs.tolerance(tol, model.D.spaces.single)
    origin = inputs.checked_origin(model)
    solver = INNER_SOLVERS[inner](model)
    starts, p, results = Starts(solver), inputs.start_point(model, D, shapes.flat_x(x0)) or origin, {}
    for index in sorted(range(len(taus)), key=taus.__getitem__):
        target = TauTarget(taus[index], _ZERO * tol * origin.rho, tol)
        p, results[index] = _solve(solver, starts, p if target.tau else origin, target)
        progress.restart()
        model.D.products = 0
    return [shapes.restored(results[index]) for index in range(len(taus))]


def _solve(solver: InnerSolver, starts: Starts, p: Point, promise: TauTarget) -> tuple[Point, Result]:
    """The result from the start p, and the point to go on from."""
    model, progress = solver.model, solver.model.progress
    target = TauTarget(promise.tau, promise.atol / 2, promise.rtol / 2)  # the rest is for rounding
    best = Incumbent(model.loss, np.zeros_like(p.x), model.y, tau=target.tau * (1 + NORM_ROUNDING))
    best.offer(p.x, None, p.r, p.norm, model.loss, p.rho)
    stop = Stop("stalled", "no step makes further progress")
    try:
        with progress.searching(best):
            p = starts.choose(target, [p])
            for q in solver.rounds(model, p, target):
                p = q
                progress.record(model.step(p, 0.0))
                if not target.met(p):
                    progress.enforce_limits()
            p = model.confined(p, target.tau)
    except Stop as limit:
        stop = limit
    end = p if target.met(p) else best
    return p, verdict.at_tau(model, promise, end.x, end.r, stop)
