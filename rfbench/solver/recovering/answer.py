"""From a rough fit of the search to the answer of a problem (P_σ) on the user's rows."""

from functools import partial
from typing import NamedTuple

from rfbench.solver.arguments.request import Request
from rfbench.solver.calibration.folds import Fitter, spread_of_y, typical_misfit
from rfbench.solver.calibration.path import Path, PathFit, huber
from rfbench.solver.model.losses import Huber, Loss, StudentT
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.result import Result
from rfbench.solver.model.targets import SigmaTarget
from rfbench.solver.nonconvex.schedule import Schedule
from rfbench.solver.outer.direct import solve_directly
from rfbench.solver.outer.search import Search
from rfbench.solver.recovering.limits import Limits
from rfbench.solver.verdict import judge
from rfbench.solver.verdict.driving import run_search

_TOL, _ROUNDS = 0.01, 30  # of the fit that takes in the rows which the search saw otherwise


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
        lam = factor * fit.setting.lam * start.r.size / fit.point.r.size
        start = limits.within(partial(fitter.inner.solve_penalised, fitter.model, start, lam, _TOL, _ROUNDS)) or start
    # Reweighting fits exact data down to rounding, where no misfit can be verified.
    sigma = max(start.rho, typical_misfit(loss, tol * spread_of_y(request), start.r.size))
    search = Search(fitter.inner, sigma, SigmaTarget(sigma, tol, tol), fitter.origin, start)
    if loss.convex:
        return Answer(presolve.asked, sigma, run_search(solve_directly, search, presolve, loss))
    end = limits.within(partial(_descended, search, start)) or start
    return Answer(presolve.asked, sigma, judge.at_sigma(search, presolve, loss, end.x, limits.reached)[0])


def _public_loss(fit: PathFit) -> tuple[Loss, float]:
    """And the factor by which it differs from the path's."""
    scale = fit.setting.scale
    return (Huber(scale / 2), 2 / scale) if fit.setting.family is huber else (StudentT(scale**2), 1.0)


def _descended(search: Search, start: Point) -> Point:
    """Without a search for other minima: a lower norm at this σ is seldom a truer x.

    Even x = 0 may meet σ, if half of the rows read 0.
    """
    return Schedule(search.inner).level(search.target).descend(start)
