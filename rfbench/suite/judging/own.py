"""Running `auto`, a root finder or `recover`. Its status is the solver's own verdict."""

import math
import time
from functools import partial
from typing import cast

import numpy as np

from rfbench.solver.model.result import Result, Step
from rfbench.solver.recovery import Settings, recovered
from rfbench.suite.judging.curve import Answer, Curve, Keep, median_run
from rfbench.suite.judging.task import Measures, Skipped, Task
from rfbench.suite.model.cell import Cell
from rfbench.suite.model.methods import as_method
from rfbench.suite.model.problem import Problem, Signals, misfit, model_of
from rfbench.suite.model.record import Measured, Outcome, Point

_DEFAULT_TOL = 1e-6  # that of `solve` in double precision


def run_own(cell: Cell, task: Task, keep: Keep) -> Answer:
    best = task.optimum(cell.tol or _DEFAULT_TOL) if cell.curves else None
    return median_run(partial(_run, cell, task, best, keep), cell.repeats)


def _run(cell: Cell, task: Task, best: Result | None, keep: Keep) -> Answer:
    """Given the `best` answer, it takes a curve: a point for a step has no proof yet, and the last one includes it."""
    method, curve = as_method(cell.method, cell.method_arguments), Curve()

    def see(step: Step) -> None:
        if best and curve.is_due():
            with curve.pause() as seconds:
                error = task.faults(Measures(step.rho, step.tau), best).error
                curve.points.append(Point(seconds=seconds, matvecs=step.matvecs, work=step.work, error=error))
                keep(Outcome(status="", message="", curve=curve.points, curve_kind="steps"))

    result = task.solve(method=method, inner=cell.inner, tol=cell.tol, max_iter=cell.max_iter, callback=best and see)
    outcome = cast(Outcome, {"status": result.status, "message": result.message, **measured(result)})
    outcome["history"] = [[step.tau, step.rho] for step in result.history]
    is_proven = result.success and result.lower_bound is not None
    if best or is_proven:
        error = task.faults(task.measure(result.x, result.intercept), best or result).error
        outcome["error"] = error if is_proven else None
    if best:
        outcome["seconds"] = seconds = max(result.seconds - curve.paused, *(p["seconds"] for p in curve.points), 0.0)
        curve.points.append(Point(seconds=seconds, matvecs=result.matvecs, work=result.work, error=error))
        outcome.update({"curve": curve.points, "curve_kind": "steps"})
    return outcome, result.x


def run_recover(problem: Problem, seed: int) -> Answer:
    """Its misfits are under the loss that it chose, which its message names. Its norm is the problem's, and not the one
    with the weights that it chose, for which alone its bound holds.
    """
    if isinstance(problem, Signals):
        raise Skipped("recover takes one signal")
    began = time.perf_counter()
    found = recovered(problem.D, problem.y.ravel(), model_of(problem), Settings(seed=seed))
    seconds, result = time.perf_counter() - began, found.result
    choice = f"it chose {found.loss}, and found {found.outliers.sum()} outliers and the noise {found.noise:.3g}"
    outcome = Outcome(status=result.status, message=f"{result.message}; {choice}")
    norm = Task(problem, found.loss, found.sigma).norm(np.ravel(result.x))
    rho_y = misfit(found.loss, problem.y, problem.yerr)
    own = Measured(sigma=found.sigma, rho_y=rho_y, seconds=seconds, x_norm1=norm, lower_bound=None)
    return cast(Outcome, {**outcome, **measured(result), **own}), result.x


def measured(result: Result) -> Measured:
    """A result under the column names of Table III."""
    bound = result.lower_bound
    return {
        "rho_r": result.rho,
        "x_norm1": result.norm1,
        "nnz": result.nnz,
        "iter": result.iterations,
        "matvecs": result.matvecs,
        "work": result.work,
        "seconds": result.seconds,
        "lower_bound": bound if bound is not None and math.isfinite(bound) else None,
    }
