"""`recover`: x, the outliers and the noise, from D and y alone."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rfbench.solver.arguments import inputs
from rfbench.solver.arguments.penalty import sorted_labels
from rfbench.solver.arguments.presolve import Presolve
from rfbench.solver.arguments.request import Options, Request
from rfbench.solver.calibration.folds import centred_y, spread_of_y, typical_misfit
from rfbench.solver.calibration.leaders import Leaders
from rfbench.solver.calibration.path import Path, PathFit, huber
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import Huber, Loss, StudentT
from rfbench.solver.model.point import Point
from rfbench.solver.model.result import Result
from rfbench.solver.model.targets import SigmaTarget
from rfbench.solver.nonconvex.schedule import Schedule
from rfbench.solver.outer.direct import solve_directly
from rfbench.solver.outer.search import Search
from rfbench.solver.recovering.noise import noise_of
from rfbench.solver.verdict.driving import run_search

_DOUBTFUL = 0.4  # the share of the fit that its error may reach


@dataclass(frozen=True, eq=False)
class Recovery:
    """x and `intercept` minimise the norm with `weights` subject to `loss` ≤ `sigma`, as `result` says.

    `outliers` has a bool for each row, and `noise` is the standard deviation of the other rows' noise.
    If nothing was recovered, `result` has the status "unrecovered".
    """

    x: Array = field(repr=False)
    intercept: Any
    outliers: Array = field(repr=False)
    noise: float
    loss: Loss
    sigma: float
    weights: Array = field(repr=False)
    result: Result


def recover(
    D: Any,
    y: ArrayLike,
    *,
    reweight: bool = True,
    seed: int = 0,
    weights: ArrayLike | None = None,
    nonneg: bool | ArrayLike = False,
    groups: ArrayLike | None = None,
    intercept: bool = False,
    yerr: ArrayLike | None = None,
    max_seconds: float | None = None,
) -> Recovery:
    """Find a sparse or compressible x with y ≈ Dx, where the noise is unknown and some rows may be far off.

    Args:
        reweight: lower the weights of large entries, if that predicts better. False keeps `weights` as they are.
        seed: of a test that shuffles the rows. The same seed gives the same answer.
        max_seconds: the most time for all of it. The best fit so far is then given, with the status "time_limit".

    The other arguments are those of `solve`.
    """
    options = Options(
        weights=weights, nonneg=nonneg, groups=groups, intercept=intercept, yerr=yerr, max_seconds=max_seconds
    )
    return recovered(D, y, options, reweight, seed)


def recovered(
    D: Any, y: ArrayLike, options: Options, reweight: bool, seed: int, tick: Callable[[], None] = lambda: None
) -> Recovery:
    """`tick` is called before each fit."""
    request = Request(D, [y], "student", options)
    reweight, rng = inputs.flag("reweight", reweight), inputs.generator(seed)
    path = Path(request, tick)
    leaders = Leaders(path)
    limit = leaders.search(reweight, rng)

    fit, centred = leaders.best, centred_y(request)
    noise = noise_of(path, fit, centred)
    if noise.doubt >= 1:  # x = 0 is then nearer to the truth
        fit, noise = path.origin, noise_of(path, path.origin, centred)._replace(doubt=noise.doubt)
    presolve = path.fitter.presolve.reweighted(_public_loss(fit), fit.factors)
    sigma, result = _finished(request, presolve, fit)
    if limit:
        result = replace(result, status=limit.status, message=f"{limit.message}; this is the best fit so far")
    elif noise.doubt > _DOUBTFUL:
        result = replace(result, status="unrecovered", message=_complaint(noise.doubt))

    shapes, result = request.shapes, request.shapes.restored(result)
    chosen = _weights(presolve, request, options.get("groups"))
    outliers = shapes.like_y(noise.outliers)
    return Recovery(result.x, result.intercept, outliers, noise.deviation, presolve.asked.loss, sigma, chosen, result)


def _complaint(doubt: float) -> str:
    causes = "x may not be sparse, or there are too few rows for the noise and the outliers"
    if doubt >= 1:
        return f"nothing was recovered, as no x predicts y clearly better than 0 does: {causes}"
    return f"do not trust this x, as about {doubt:.0%} of Dx is error: {causes}"


def _public_loss(fit: PathFit) -> Loss:
    scale = fit.setting.scale
    return Huber(scale / 2) if fit.setting.family is huber else StudentT(scale**2)


def _finished(request: Request, presolve: Presolve, fit: PathFit) -> tuple[float, Result]:
    """The fits are rough. So the chosen one's misfit becomes σ, and (P_σ) is solved from it."""
    model, tol = presolve.model, request.tol
    start = model.point(fit.point.x, fit.point.r)
    # Reweighting fits exact data down to rounding, where no misfit can be verified.
    sigma = max(start.rho, typical_misfit(model.loss, tol * spread_of_y(request), model.y.size))
    search = Search(request.inner(model), sigma, SigmaTarget(sigma, tol, tol), model.origin(), start)
    return sigma, run_search(solve_directly if model.loss.convex else _descended, search, presolve, model.loss)


def _descended(search: Search) -> Point:
    """Without a search for other minima: a lower norm at this σ is seldom a truer x."""
    assert search.start
    return Schedule(search.inner).level(search.target).descend(search.start)


def _weights(presolve: Presolve, request: Request, groups: Any) -> Array:
    """As `solve` takes them."""
    weights = presolve.asked.norm.weights
    assert weights is not None
    if groups is None:
        return request.shapes.like_x(weights)
    labels = sorted_labels(request.shapes.flat_x(groups), weights.size)[1]
    return np.asarray(weights[np.unique(labels, return_index=True)[1]])
