"""From the evidence to a Result. `success` is decided here alone."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rfbench.solver.arguments.presolve import Presolve
from rfbench.solver.model.arrays import Array, inner, length
from rfbench.solver.model.losses import Loss
from rfbench.solver.model.point import Model
from rfbench.solver.model.progress import Stop
from rfbench.solver.model.result import Result, Status, Step
from rfbench.solver.model.smoothness import complaint
from rfbench.solver.model.targets import TauTarget
from rfbench.solver.outer.search import Search
from rfbench.solver.verdict.evidence import Batch, Dual, Primal

_VANISHING = 1e-13  # a residual of this share of y has a gradient w whose ρ*(w) is lost in rounding
_BATCH_PRODUCTS = 3  # Dᵀy, and those of the proof
DOUBTFUL = 0.4  # the share of a recovered fit that its error may reach
_NO_CERTIFICATE = None, None
_CONTRADICTION = Stop(
    "stalled", "x contradicts the dual bound, so D's adjoint is not exact to tol, or the loss is not convex"
)
_IMPRECISE = Stop("stalled", "σ and tol ask for more than the precision of the data can show")


class Doubt(NamedTuple):
    """About an x that was chosen from the data."""

    error: float  # of the fit Dx, as a share of it; infinite if noise alone could have given that fit
    blind: float = 0.0  # the share of the columns whose entries cannot be seen, and so of ‖x‖² that may be missing
    is_unchecked: bool = False


class _Evidence(NamedTuple):
    primal: Primal
    dual: Dual
    consistent: bool


def _examine(presolve: Presolve, x: Array, r: Array, tol: float) -> _Evidence:
    """x and r are the engines'. The dual point is ∇ρ(r)."""
    model, dual_residual = presolve.asked, presolve.dual_residual(r)
    primal = Primal.at(model, presolve.answer(x))
    dual = Dual.void(model) if dual_residual is None else Dual.at(model, dual_residual)
    if model.loss.convex and dual.contradicts(model, primal, tol):
        return _Evidence(primal, Dual.void(model), False)
    return _Evidence(primal, dual, True)


def at_sigma(search: Search, presolve: Presolve, loss: Loss, x: Array, stop: Stop | None) -> tuple[Result, float]:
    """The result for x, and its misfit as the search measures it. `stop` says why the search ended early, if it did.

    `loss` is the user's. It differs from the search's at σ = 0, where all losses are solved as least squares.
    """
    model, sigma, tol = presolve.asked, search.sigma, search.target.tol
    unreachable = stop is not None and stop.status == "infeasible"
    if model.loss.convex:
        primal, dual, consistent = _examine(presolve, x, search.dual_point.r, tol)
    else:
        primal, dual, consistent = Primal.at(model, presolve.answer(x)), Dual.void(model), True
    feasible = primal.rho <= sigma * (1 + tol) if sigma else length(primal.r) <= tol * length(model.y)
    if unreachable and model.loss.convex and not dual.proves_least(model, primal, sigma, tol):
        stop = _IMPRECISE
    rho, bound = primal.rho if loss is model.loss else float(loss.value(primal.r)), dual.least_norm(sigma)
    optimal = primal.norm - bound <= tol * primal.norm if model.loss.convex else stop is None
    stop = (stop or _IMPRECISE) if consistent else _CONTRADICTION
    status: Status = "converged" if feasible and optimal else stop.status
    if status == "converged":
        claim = _claim(primal.norm, bound if loss.convex else None, has_free=presolve.model is not model)
        if primal.norm and not model.loss.convex and (fault := complaint(model.loss, model.y)):
            claim = f"feasible, but perhaps not even a local minimum; {fault}"
        message = _joined(claim, search.note)
    elif status == "infeasible":
        least = "the least reachable misfit" if loss.convex else "the least misfit that a local search reached"
        fault = "" if loss.convex else complaint(loss, model.y)
        message = _joined(f"σ = {sigma:.8g} cannot be met: {least} is {rho:.8g}", fault)
    else:
        message = f"{_reason(stop, model)}; the best point is {'feasible' if feasible else 'not feasible'}"
    w = dual.w if loss is model.loss else _shrunk(dual.w, model, loss)
    return _result(model, primal, rho, status, message, (bound, w) if loss.convex else _NO_CERTIFICATE), primal.rho


def at_sigmas(
    batch: Batch, sigmas: Array, tol: float, seconds: float, further_work: Array, has_free: bool
) -> list[Result | None]:
    """`at_sigma` for each signal that has converged, and None for the others. `seconds` is the share of one."""
    bounds = np.maximum(batch.values - sigmas, 0) / np.where(batch.polars, batch.polars, np.inf)
    proven = (batch.rhos <= sigmas * (1 + tol)) & (np.abs(batch.norms - bounds) <= tol * batch.norms)
    works = _BATCH_PRODUCTS + further_work
    numbers = (a.tolist() for a in (batch.rhos, batch.norms, bounds, sigmas, batch.polars, batch.intercepts, works))
    results: list[Result | None] = []
    for x, w, rho, norm, bound, sigma, polar, intercept, work in zip(batch.X, batch.W, *numbers, strict=True):
        history = [Step(norm, rho, rho - sigma, -polar, _BATCH_PRODUCTS)] if norm else []
        message, costs = _claim(norm, bound, has_free), (len(history), _BATCH_PRODUCTS, seconds)
        results.append(Result(x, "converged", message, rho, norm, *costs, bound, w, history, intercept, work))
    for index in (~proven).nonzero()[0]:
        results[index] = None
    return results


def at_tau(presolve: Presolve, promise: TauTarget, x: Array, r: Array, stop: Stop) -> Result:
    """r is x's residual as the engine has it, and only serves to choose the dual point."""
    model, (primal, dual, consistent) = presolve.asked, _examine(presolve, x, r, promise.rtol)
    bound, convex = dual.least_misfit(promise.tau), model.loss.convex
    stop = stop if consistent else _CONTRADICTION
    status = stop.status
    if primal.rho - bound <= promise.atol + promise.rtol * primal.rho:
        status = "converged"
        message = "proven optimal" if convex else "stationary; the loss is not convex, so this minimum is local"
    else:
        message = _reason(stop, model)
    w = (dual if bound else Dual.void(model)).w
    return _result(model, primal, primal.rho, status, message, (bound, w) if convex else _NO_CERTIFICATE)


def of_recovery(result: Result, doubt: Doubt, limit: Stop | None, remarks: Iterable[str]) -> Result:
    """The `result` of the problem that `recover` chose, with what is known of its x."""
    status, message = result.status, result.message
    causes = "x may not be sparse, or there are too few rows for the noise and the outliers"
    if limit:
        status, message = limit.status, f"{limit.message}; this is the best fit so far"
    elif doubt.is_unchecked:
        status, message = "unrecovered", "this x is that of least squares, and too few rows are left to check it by"
    elif doubt.error >= 1 and not result.norm1:
        status, message = (
            "unrecovered",
            f"nothing was recovered, as no x predicts y clearly better than 0 does: {causes}",
        )
    elif doubt.error > DOUBTFUL:
        status, message = (
            "unrecovered",
            f"do not trust this x, as about {min(doubt.error, 1):.0%} of Dx is error: {causes}",
        )
    elif doubt.blind > DOUBTFUL**2:
        cause = f"{doubt.blind:.0%} of the columns are so short that entries like these would be lost in the noise"
        status, message = "unrecovered", f"x may lack much, as {cause}; if they have other units, give weights"
    return replace(result, status=status, message=_joined(message, *remarks))


def _reason(stop: Stop, model: Model) -> str:
    """A loss with a kink is the cause of a stall, whatever the search has noticed. It may also explain a limit."""
    fault = complaint(model.loss, model.y)
    if fault and stop.status == "stalled":
        return fault
    return _joined(stop.message, fault)


def _joined(*parts: str) -> str:
    return "; ".join(filter(None, parts))


def _result(
    model: Model,
    primal: Primal,
    rho: float,
    status: Status,
    message: str,
    certificate: tuple[float | None, Array | None],
) -> Result:
    return Result(
        x=primal.x,
        status=status,
        message=message,
        rho=rho,
        norm1=primal.norm,
        iterations=len(model.progress.history),
        matvecs=model.D.products,
        seconds=model.progress.seconds,
        lower_bound=certificate[0],
        dual=certificate[1],
        history=model.progress.history,
        intercept=_intercept(primal.intercept),
        work=model.work,
    )


def _intercept(values: Array | None) -> Any:
    return 0.0 if values is None else values.item() if values.size == 1 else values


def _shrunk(w: Array, model: Model, loss: Loss) -> Array:
    """A dual point of least squares as one of `loss`, at σ = 0. The bound is linear in w but for ρ*(w)."""
    return w * length(loss.gradient(_VANISHING * abs(inner(w, model.y)) * w))


def _claim(norm: float, bound: float | None, has_free: bool) -> str:
    if not norm:
        return "the free entries alone meet σ" if has_free else "x = 0 already meets σ"
    if bound is None:
        return "feasible; the loss is not convex, so this minimum is local"
    return f"feasible, and proven within {max(1 - bound / norm, 0):.1e} of the least norm"
