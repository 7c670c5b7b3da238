"""`solve` and `solve_joint`: min ‖x‖₁ subject to ρ(y − Dx) ≤ σ."""

from collections.abc import Callable
from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from rfbench.solver.arguments import inputs
from rfbench.solver.arguments.operators import in_numpy
from rfbench.solver.arguments.request import Options, Request
from rfbench.solver.arguments.span import Span
from rfbench.solver.model.arrays import length
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.losses import LeastSquares, Loss
from rfbench.solver.model.point import Model
from rfbench.solver.model.result import Result, Step
from rfbench.solver.model.targets import SigmaTarget
from rfbench.solver.outer.direct import solve_directly
from rfbench.solver.outer.levelset import find_level
from rfbench.solver.outer.local import solve_locally
from rfbench.solver.outer.rootfinders import ROOT_FINDERS, RootFinder
from rfbench.solver.outer.search import Search
from rfbench.solver.outer.secant import secant
from rfbench.solver.verdict.driving import Driver, run_search

_NAMED_FINDERS: dict[str, RootFinder] = {**ROOT_FINDERS, "secant": secant}
METHODS = ("auto", *_NAMED_FINDERS)
# ψ has no sign change at σ = 0, so the search aims at this share of the misfit allowed, within this window.
_EXACT_FIT_SHARE, _EXACT_FIT_WINDOW = 0.2, 0.9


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
    nonneg: bool | ArrayLike = False,
    groups: ArrayLike | None = None,
    intercept: bool = False,
    yerr: ArrayLike | None = None,
    x0: ArrayLike | None = None,
    max_iter: int | None = None,
    max_seconds: float | None = None,
    callback: Callable[[Step], object] | None = None,
) -> Result:
    """Minimise ‖x‖₁ subject to ρ(y − Dx) ≤ σ.

    Args:
        D: an array, a SciPy sparse matrix, an operator with `shape`, `matvec` and `rmatvec`, or a SigPy `Linop`.
        y: the measurements, real or complex. If it has the shape of a PyLops operator's `dimsd`, x gets its `dims`.
            If it is a masked array, the masked rows are left out.
        sigma: the misfit allowed. 0 asks for Dx = y.
        loss: ρ, as "ls", "huber", "student" or a `Loss`.
        method: "auto", or a root finder: "regula-falsi", "illinois", "pegasus", "anderson-bjorck",
            "newton", "secant", or a function of ψ.
        inner: the solver of the subproblems: "auto", or the paper's "spg".
        tol: relative tolerance on ρ and ‖x‖₁; 1e-6 in double precision and 1e-4 in single.
        weights: c ≥ 0, to minimise Σ cⱼ|xⱼ|. An entry of weight 0 is free.
        nonneg: confine x to real values ≥ 0; or only the entries that a mask marks.
        groups: a label for each column, to minimise Σ c_g‖x_g‖₂. `weights` then has one for each, by sorted label.
        intercept: fit a free constant as well, which the result has as `intercept`.
        yerr: a positive standard deviation for each row. The constraint is then ρ((y − Dx)/yerr) ≤ σ.
        x0: where to start.
        max_iter: the most subproblem solves; 5000 by default.
        max_seconds: the most time, kept to within a few products.
        callback: called with a `Step` after each subproblem solve.

    Bad arguments raise ValueError or TypeError. A hard problem returns its best point, with a `status`.
    """
    options = Options(inner=inner, tol=tol, weights=weights, nonneg=nonneg, groups=groups, intercept=intercept, x0=x0)
    options.update({"yerr": yerr, "max_iter": max_iter, "max_seconds": max_seconds, "callback": callback})
    sigma, request = inputs.nonnegative("sigma", sigma), Request(D, [y], loss, options)
    return request.shapes.restored(solved(request, request.model, sigma, method))


def solve_joint(
    D: Any,
    Y: ArrayLike,
    sigma: float,
    *,
    loss: str | Loss = "ls",
    method: str | RootFinder = "auto",
    **options: Unpack[Options],
) -> Result:
    """Minimise Σ ‖row of X‖₂ subject to ρ(Y − DX) ≤ σ, so that the signals in Y's columns get one support.

    The options are those of `solve`. `weights`, `nonneg` and `groups` go with the rows of X. `x`, `x0` and `dual` have
    a column for each signal, and `intercept` an entry.
    """
    sigma, request = inputs.nonnegative("sigma", sigma), joint_request(D, Y, loss, options)
    return request.shapes.restored_jointly(solved(request, request.model, sigma, method), request.model.D.signals)


def joint_request(D: Any, Y: ArrayLike, loss: str | Loss, options: Options) -> Request:
    ys = inputs.signals("Y", Y, D := in_numpy(D))
    if not len(ys):
        raise InputValueError("Y has no columns")
    if (starts := inputs.starts(options.get("x0"), D, len(ys))) is not None:
        options = options | {"x0": starts if len(ys) > 1 else starts[0]}
    return Request(D, ys, loss, options)


def solved(request: Request, asked: Model, sigma: float, method: str | RootFinder, span: Span | None = None) -> Result:
    """`asked` is the request's model, or that for another y."""
    if sigma or asked.quadratic:
        return _searched(request, asked, sigma, asked.loss, method, span)
    # Every loss gives the same constraint at σ = 0. They differ only in the least misfit, if it cannot be met.
    result = _searched(request, asked.with_loss(LeastSquares()), 0.0, asked.loss, method, span)
    return _searched(request, asked, 0.0, asked.loss, method, span) if result.status == "infeasible" else result


def driver_for(method: str | RootFinder, loss: Loss) -> Driver:
    if callable(method):
        return partial(find_level, finder=method)
    inputs.require_choice("method", method, METHODS)
    if method == "auto":
        return solve_directly if loss.convex else solve_locally
    return partial(find_level, finder=_NAMED_FINDERS[method])


def _searched(
    request: Request, model: Model, sigma: float, loss: Loss, method: str | RootFinder, span: Span | None
) -> Result:
    """`loss` is the one that the result reports."""
    driver, tol = driver_for(method, model.loss), request.tol
    presolve, origin, start = request.presolved(model, span)
    target = SigmaTarget(sigma, tol, tol)
    if not sigma:
        r = np.array([_EXACT_FIT_SHARE * tol * length(presolve.model.y)])
        target = SigmaTarget(model.loss.value(r), _EXACT_FIT_WINDOW, tol)
    return run_search(driver, Search(request.inner(presolve.model), sigma, target, origin, start), presolve, loss)
