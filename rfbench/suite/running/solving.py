"""Solving one cell, in a worker."""

import json
import math
import platform
from functools import cache, lru_cache
from typing import NamedTuple, cast

import numpy as np

from rfbench.solver.api import solve
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.losses import Loss
from rfbench.solver.model.result import Result
from rfbench.suite.judging.referee import Skipped, error_of, referee
from rfbench.suite.model.cell import Cell
from rfbench.suite.model.methods import as_loss, as_method, is_solver
from rfbench.suite.model.plugins import Plugin, blamed
from rfbench.suite.model.problem import Problem, build_problem, misfit, noise_level
from rfbench.suite.model.record import Measured, Outcome

Views = dict[str, Array]
"""What a problem's picture shows: its "truth" if that is known, what was "measured", and what was "found"."""


class Solved(NamedTuple):
    outcome: Outcome
    views: Views | None = None


@cache
def versions() -> dict[str, str]:
    from importlib import metadata

    return {"python": platform.python_version()} | {
        name: metadata.version(name) for name in ("rfbench", "numpy", "scipy")
    }


def solve_cell(cell: Cell) -> Solved:
    seed = {} if cell.seed is None else {"seed": cell.seed}
    problem = _built(cell.problem, json.dumps({**cell.params, **seed}))
    loss = as_loss(cell.loss, **cell.loss_params)
    with blamed(cell.problem, cell.loss):
        rho_y, sigma = misfit(loss, problem.y), noise_level(problem, loss, cell.sigma_ratio)
        try:
            outcome, x = _solved(cell, problem, sigma, loss)
        except Skipped as reason:
            return Solved(Outcome(status="skipped", message=str(reason), kind="solver", versions=versions()))
        views = _views(problem, x) if cell.pictured or problem.x_true is None else None
    outcome.update({"m": problem.y.size, "n": x.size, "rho_y": rho_y, "sigma": sigma, "versions": versions()})
    outcome["recovery_error"] = _recovery_error(problem, x, views)
    return Solved(outcome, views if cell.pictured else None)


def _solved(cell: Cell, problem: Problem, sigma: float, loss: Loss) -> tuple[Outcome, Array]:
    if isinstance(cell.method, Plugin) and is_solver(cell.method):
        assert cell.tol
        return referee(cell.method, problem, sigma, loss, cell.tol)
    result = solve(
        problem.D,
        problem.y,
        sigma,
        loss=loss,
        method=as_method(cell.method),
        inner=cell.inner,
        tol=cell.tol,
        max_iter=cell.max_iter,
    )
    outcome = cast(Outcome, {"status": result.status, "message": result.message, **measured(result)})
    outcome["kind"] = "auto" if cell.method == "auto" else "root finder"
    outcome["history"] = [[step.tau, step.rho] for step in result.history]
    if result.success and result.lower_bound is not None:
        outcome["error"] = error_of(result.rho / sigma if sigma else 1.0, result.norm1, result.lower_bound)
    return outcome, result.x.ravel()


def measured(result: Result) -> Measured:
    """A result under the column names of Table III."""
    bound = result.lower_bound
    return {
        "rho_r": result.rho,
        "x_norm1": result.norm1,
        "nnz": result.nnz,
        "iter": result.iterations,
        "matvecs": result.matvecs,
        "seconds": result.seconds,
        "lower_bound": bound if bound is not None and math.isfinite(bound) else None,
    }


@lru_cache(maxsize=1)  # the cells of one instance follow each other
def _built(plugin: Plugin, params: str) -> Problem:
    return build_problem(plugin, json.loads(params))


def _views(problem: Problem, x: Array) -> Views | None:
    if (picture := problem.picture) is None:
        return None
    truth = (
        picture.truth if picture.truth is not None or problem.x_true is None else picture.show(np.ravel(problem.x_true))
    )
    given = {
        "truth": truth,
        "measured": problem.y if picture.measured is None else picture.measured,
        "found": picture.show(x),
    }
    views = {name: np.asarray(view) for name, view in given.items() if view is not None}
    if any(view.ndim not in (1, 2) or view.dtype.kind not in "biufc" or not view.size for view in views.values()):
        raise InputValueError("a Picture must give curves or grey images: arrays of numbers with one or two dimensions")
    if "truth" in views and views["truth"].shape != views["found"].shape:
        raise InputValueError("the truth of a Picture must have the shape that its show gives")
    return views


def _recovery_error(problem: Problem, x: Array, views: Views | None) -> float | None:
    """Against x_true, or else against the truth of the picture."""
    if problem.x_true is not None:
        truth = np.ravel(problem.x_true)
    elif views and "truth" in views:
        truth, x = views["truth"].ravel(), views["found"].ravel()
    else:
        return None
    if not np.any(truth):
        return None
    if truth.size != x.size or not np.isfinite(truth).all():
        raise InputValueError(f"x_true must have {x.size} finite entries, one for each column of D")
    return float(np.linalg.norm(x - truth) / np.linalg.norm(truth))
