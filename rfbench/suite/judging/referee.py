"""Judging a whole solver. Only its x is believed: the misfit, the norm and the optimum are computed here."""

import logging
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from rfbench.solver.api import solve
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import Loss
from rfbench.solver.model.result import Result
from rfbench.suite.model.methods import loaded
from rfbench.suite.model.plugins import Plugin, PluginError
from rfbench.suite.model.problem import Problem
from rfbench.suite.model.record import Outcome

_FINER = 0.01  # than the tolerance by which a solver is judged: that of the optimum


class Skipped(Exception):
    """The method cannot take this problem, or is not installed."""


def error_of(misfit: float, norm: float, least: float) -> float:
    """The larger of the excess misfit and the excess norm. `misfit` is ρ/σ, and `least` the optimal norm."""
    return max(misfit - 1, norm / least - 1 if least else float(norm > 0), 0.0)


def misfit_share(rho: float, sigma: float, r: Array, y: Array) -> float:
    """ρ/σ. At σ = 0 the excess is that of ‖r‖ over 0, as a share of ‖y‖."""
    return rho / sigma if sigma else 1 + float(np.linalg.norm(r) / (np.linalg.norm(y) or 1.0))


def prepared(method: Plugin, D: Any, loss: Loss) -> Callable[..., Any]:
    """The plug-in's `solve` with D filled in, after its `prepare` if it has one."""
    with _skipping(method):
        module = loaded(method)
        return partial(module.solve, module.prepare(D, loss) if hasattr(module, "prepare") else D)


@contextmanager
def _skipping(method: Plugin) -> Iterator[None]:
    try:
        with method.blamed():
            yield
    except PluginError as error:
        if isinstance(cause := error.__cause__, NotImplementedError):
            raise Skipped(str(cause) or f"{method.name} cannot take this problem") from error
        if isinstance(cause, ImportError) and method.bundled:
            raise Skipped(f"{cause.name} is not installed; in rfbench's folder, pip install '.[peers]'") from error
        raise


@contextmanager
def silence() -> Iterator[None]:
    """A solver's complaints show in its error anyway."""
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(logging.NOTSET)


def referee(method: Plugin, problem: Problem, sigma: float, loss: Loss, tol: float) -> tuple[Outcome, Array]:
    """With its x."""
    from rfbench.suite.judging.counting import Tally, counted

    tally, y = Tally(), problem.y.ravel()
    solver = prepared(method, counted(problem.D, tally), loss)
    made_matrix, tally.products = tally.products > 0, 0
    with _skipping(method), silence():
        began = time.perf_counter()
        returned = solver(y.copy(), sigma, loss)
        seconds = time.perf_counter() - began
    x, products = _checked(method, returned, problem.D.shape[1]), tally.products
    r = y - counted(problem.D, Tally()) @ x
    rho, norm, best = float(loss.value(r)), float(np.abs(x).sum()), _optimum(problem, sigma, loss, tol)
    share = misfit_share(rho, sigma, r, y)
    error = error_of(share, norm, best.norm1 if best.lower_bound is None else best.lower_bound)
    if not np.isfinite(error):
        raise PluginError(f"{method.path}: solve() returned an x that is too large to judge")
    status, message = _verdict(best, share - 1, error, tol)
    outcome = Outcome(
        status=status, message=message, kind="solver", rho_r=rho, x_norm1=norm, nnz=int(np.count_nonzero(x))
    )
    uncounted = not products and (tally.read or made_matrix)
    outcome.update({"matvecs": None if uncounted else products, "seconds": seconds, "lower_bound": best.lower_bound})
    outcome["error"] = None if best.status == "infeasible" else error
    return outcome, x


def _checked(method: Plugin, returned: Any, n: int) -> Array:
    x = np.empty(0) if isinstance(returned, tuple) else np.asarray(returned)
    if x.dtype.kind not in "biufc" or x.size != n:
        found = f"an array of shape {x.shape}" if isinstance(returned, np.ndarray) else type(returned).__name__
        raise PluginError(f"{method.path}: solve() must return x as {n} numbers, not {found}")
    if not np.isfinite(x).all():
        raise PluginError(f"{method.path}: solve() returned NaN or inf")
    return x.ravel().astype(np.result_type(x, float))


# The last question and its answer, as the cells of one σ follow each other. lru_cache would have to hash a user's loss.
_LAST: list[Any] = [None, None]


def _optimum(problem: Problem, sigma: float, loss: Loss, tol: float) -> Result:
    if _LAST[0] != (question := (problem, sigma, loss, tol)):
        fine = solve(problem.D, problem.y, sigma, loss=loss, tol=_FINER * tol)
        _LAST[:] = question, solve(problem.D, problem.y, sigma, loss=loss) if fine.status == "stalled" else fine
    result: Result = _LAST[1]
    return result


def _verdict(best: Result, excess_misfit: float, error: float, tol: float) -> tuple[str, str]:
    if best.status == "infeasible" and excess_misfit > tol:
        return "infeasible", best.message
    optimum = "the certified optimum" if best.lower_bound is not None else "the local minimum that rfbench finds"
    if error <= tol:
        return "converged", f"within {error:.1e} of σ and of {optimum}"
    if excess_misfit >= error:
        return "inaccurate", f"its misfit exceeds σ by {error:.1e}, where tol is {tol:g}"
    doubt = "" if best.success else f"; but rfbench's own solve ended {best.status}"
    return "inaccurate", f"its norm exceeds {optimum} by {error:.1e}, where tol is {tol:g}{doubt}"
