"""From a rough fit of the search to the answer of a problem (P_σ) on the user's rows."""

from functools import partial
from typing import NamedTuple

from rfbench.solver.arguments.request import Request
from rfbench.solver.calibration.folds import Fitter, least_scale, typical_misfit
from rfbench.solver.calibration.path import Path, PathFit, huber
from rfbench.solver.model.losses import Huber, Loss, StudentT
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.result import Result
from rfbench.solver.model.targets import MultiplierTarget, SigmaTarget
from rfbench.solver.nonconvex.schedule import Schedule
from rfbench.solver.outer.direct import solve_directly
from rfbench.solver.outer.search import Search
from rfbench.solver.recovering.limits import Limits
from rfbench.solver.verdict.driving import driven, run_search

_TOL, _ROUNDS = 0.01, 30  # of the fit that takes in the rows which the search saw otherwise
_FINER = 0.1  # than the least scale of a loss: the residual of an exact fit


class Answer(NamedTuple):
    model: Model  # with the loss and the weights that were chosen
    sigma: float
    result: Result


def finished(request: Request, path: Path, fit: PathFit, has_other_rows: bool, limits: Limits) -> Answer:
    """The fit's misfit becomes σ, and (P_σ) is solved from it."""
    (loss, factor), tol = _public_loss(fit), request.tol
    fitter = Fitter(request, request.model.with_loss(loss, path.fitter.presolve.reweighted(fit.factors)))
    presolve, start = fitter.presolve, fitter.origin
    if fit is not path.origin:
        start = presolve.point(path.fitter.presolve.answer(fit.point.x))
    if fit is not path.origin and has_other_rows:
        fixed = MultiplierTarget(factor * fit.setting_for(start.r.size).lam, _TOL)
        start = limits.within(partial(fitter.inner.solve_penalised, fitter.model, start, fixed, _ROUNDS)) or start
    # Reweighting fits exact data down to rounding, where no misfit can be verified.
    sigma = max(start.rho, typical_misfit(loss, _FINER * least_scale(request), start.r.size))
    target = SigmaTarget(sigma, tol, tol)
    if loss.convex:
        result = run_search(solve_directly, Search(fitter.inner, sigma, target, fitter.origin, start), presolve, loss)
    else:  # x = 0 is no rival here. It may well meet σ, as when half of the rows read 0
        result = driven(_descended, Search(fitter.inner, sigma, target, start, start), presolve, loss)
    return Answer(presolve.asked, sigma, result)


def _public_loss(fit: PathFit) -> tuple[Loss, float]:
    """And the factor by which it differs from the path's."""
    scale = fit.setting.scale
    return (Huber(scale / 2), 2 / scale) if fit.setting.family is huber else (StudentT(scale**2), 1.0)


def _descended(search: Search) -> Point:
    """Without a search for other minima: a lower norm at this σ is seldom a truer x."""
    assert search.start
    return Schedule(search.inner).level(search.target).descend(search.start)
