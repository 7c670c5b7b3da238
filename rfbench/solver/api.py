"""`solve`: min ‖x‖₁ subject to ρ(y − Dx) ≤ σ."""

from collections.abc import Callable
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from rfbench.solver import inputs, verdict
from rfbench.solver.inner.base import InnerSolver, PlainSpg
from rfbench.solver.inner.targets import SigmaTarget
from rfbench.solver.inner.tuned import Tuned
from rfbench.solver.model.losses import LeastSquares, Loss
from rfbench.solver.model.point import Point
from rfbench.solver.model.progress import Progress, Stop
from rfbench.solver.model.result import Result, Step
from rfbench.solver.outer.direct import solve_directly
from rfbench.solver.outer.levelset import find_level
from rfbench.solver.outer.local import solve_locally
from rfbench.solver.outer.rootfinders import ROOT_FINDERS, RootFinder
from rfbench.solver.outer.search import Search
from rfbench.solver.shapes import Shapes

METHODS = ("auto", *ROOT_FINDERS)
INNER_SOLVERS: dict[str, type[InnerSolver]] = {"auto": Tuned, "spg": PlainSpg}
# ψ has no sign change at σ = 0, so the search aims at this share of the misfit allowed, within this window.
_EXACT_FIT_SHARE, _EXACT_FIT_WINDOW = 0.2, 0.9
_ATTEMPTS = 4  # at a σ that rounding keeps spoiling

Driver = Callable[[Search], Point]


def solve(
    D: Any,
    y: ArrayLike,
    sigma: float,
    *,
    loss: str | Loss = "ls",
    method: str | RootFinder = "auto",
    inner: str = "auto",
    tol: float | None = None,
    weights: ArrayLike | None = None,
    nonneg: bool = False,
    x0: ArrayLike | None = None,
    max_iter: int | None = None,
    max_seconds: float | None = None,
    callback: Callable[[Step], object] | None = None,
) -> Result:
    """Minimise ‖x‖₁ subject to ρ(y − Dx) ≤ σ.

    Args:
        D: an array, a SciPy sparse matrix, or an operator with `shape`, `matvec` and `rmatvec`.
        y: the measurements, real or complex. If it has the shape of a PyLops operator's `dimsd`, x gets its `dims`.
        sigma: the misfit allowed. 0 asks for Dx = y.
        loss: ρ, as "ls", "huber", "student" or a `Loss`.
        method: "auto", or a root finder: "regula-falsi", "illinois", "pegasus", "anderson-bjorck",
            "newton", or a function of ψ.
        inner: the solver of the subproblems: "auto", or the paper's "spg".
        tol: relative tolerance on ρ and ‖x‖₁; 1e-6 in double precision and 1e-4 in single.
        weights: positive c, to minimise Σ cⱼ|xⱼ|.
        nonneg: confine x to real values ≥ 0.
        x0: where to start.
        max_iter: the most subproblem solves; 5000 by default.
        max_seconds: the most time, kept to within a few products.
        callback: called with a `Step` after each subproblem solve.

    Bad arguments raise ValueError or TypeError. A hard problem returns its best point, with a `status`.
    """
    progress = Progress(*inputs.limits(max_iter, max_seconds, callback), callback)
    sigma = inputs.nonnegative("sigma", sigma)
    inputs.require_choice("inner solver", inner, INNER_SOLVERS)
    shapes = Shapes(D, y, x0)
    asked = inputs.build_model(D, shapes.flat_y(y), loss, shapes.flat_x(weights), nonneg, tol, progress)
    tol = inputs.tolerance(tol, asked.D.spaces.single)
    # Every loss gives the same constraint at σ = 0.
    model = asked if sigma or asked.quadratic else asked.with_loss(LeastSquares())
    driver = _driver(method, model.loss)
    origin = inputs.checked_origin(model)
    exact_fit = SigmaTarget(_EXACT_FIT_SHARE * tol * origin.rho, _EXACT_FIT_WINDOW, tol)
    target = SigmaTarget(sigma, tol, tol) if sigma else exact_fit
    start = inputs.start_point(model, D, shapes.flat_x(x0))
    search = Search(INNER_SOLVERS[inner](model), sigma, target, origin, start)
    return shapes.restored(_run(driver, search, asked.loss))


def _driver(method: str | RootFinder, loss: Loss) -> Driver:
    if callable(method):
        return partial(find_level, finder=method)
    inputs.require_choice("method", method, METHODS)
    if method == "auto":
        return solve_directly if loss.convex else solve_locally
    return partial(find_level, finder=ROOT_FINDERS[method])


def _run(driver: Driver, search: Search, loss: Loss) -> Result:
    if search.origin.rho <= search.sigma:
        return verdict.at_sigma(search, loss, search.origin.x, None)[0]
    if search.start:
        search.offer(search.start)
    for _ in range(_ATTEMPTS):
        try:
            with search.progress.searching(search.incumbent):
                p = driver(search)
        except Stop as stop:
            x, aim = search.incumbent.x, search.target.sigma
            result = verdict.at_sigma(search, loss, x, stop)[0]
            if result.status != "stalled" or not search.model.D.use_double():
                break
        else:
            result, rho = verdict.at_sigma(search, loss, x := p.x, None)
            # If rounding has spoilt it, go on from there, and aim lower.
            if result.success or (aim := search.target.sigma - 2 * max(rho - p.rho, 0)) <= 0:
                break
            search.model.D.use_double()
        search.restart(search.model.point(x), aim)
    return result
