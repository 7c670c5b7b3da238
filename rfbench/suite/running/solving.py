"""Solving one cell, in a worker."""

import json
import random
import zlib
from functools import lru_cache, partial
from typing import cast

import numpy as np

from rfbench.solver.model.arrays import NUMBER_KINDS, Array
from rfbench.solver.model.errors import InputValueError
from rfbench.suite.judging.curve import Answer, Keep, median_run
from rfbench.suite.judging.own import run_own, run_recover
from rfbench.suite.judging.signals import SignalsTask
from rfbench.suite.judging.task import Skipped, Task
from rfbench.suite.model.cell import Cell
from rfbench.suite.model.imports import module_digests
from rfbench.suite.model.methods import RECOVER, as_loss, is_solver
from rfbench.suite.model.plugins import Plugin, blamed
from rfbench.suite.model.problem import Problem, Signals, build_problem, misfit, noise_level, with_numpy
from rfbench.suite.model.record import Kind, Measured, Outcome
from rfbench.suite.running.log import Log, Send, Solved, Views
from rfbench.suite.running.metrics import with_metrics
from rfbench.suite.running.provenance import instance_digest, machine_and_date


def solve_cell(cell: Cell, earlier: Solved | None, send: Send) -> Solved:
    """Of an `earlier` answer, only the metrics are taken again, unless it was for other data."""
    if earlier:
        send(earlier)  # so that a problem that no longer builds does not cost it
    if earlier and earlier.outcome["instance_digest"] == instance_digest(_problem(cell)):
        solved = earlier
    else:
        solved = _solved(cell, send)
    return solved if solved.x is None else with_metrics(cell, _problem(cell), solved, send)


def _solved(cell: Cell, send: Send) -> Solved:
    known = cast(Outcome, {"status": "", "message": "", **machine_and_date()})
    with Log(Solved(known), send, lambda: Measured(module_digests=list(map(module_digests, cell.plugins)))) as log:
        problem, kind = _problem(cell), _kind(cell)
        log.add(Measured(kind=kind, m=problem.y.size, is_matrix=not hasattr(problem.D, "matvec")))
        try:
            outcome, x = _recovered(cell, problem) if kind == "recover" else _at_level(cell, kind, problem, log.add)
        except Skipped as reason:
            known.update({"status": "skipped", "message": str(reason)})
            return Solved(known)
        with cell.problem.blamed():
            views = _views(problem, x) if cell.pictured or problem.x_true is None else None
            outcome.update({"n": x.size, "recovery_error": _recovery_error(problem, x, views)})
            outcome["instance_digest"] = instance_digest(problem)
        known.update(outcome | {"before_metrics": [outcome["status"], outcome["message"]]})
    return Solved(known, views if cell.pictured else None, x)


def _kind(cell: Cell) -> Kind:
    if isinstance(cell.method, Plugin):
        return "solver" if is_solver(cell.method, cell.method_arguments) else "root finder"
    return "recover" if cell.method == RECOVER else "auto" if cell.method == "auto" else "root finder"


def _recovered(cell: Cell, problem: Problem) -> Answer:
    with blamed(cell.problem):
        return median_run(partial(run_recover, problem, cell.method_seed or 0), cell.repeats)


def _at_level(cell: Cell, kind: Kind, problem: Problem, keep: Keep) -> Answer:
    """For a method that is told the loss and σ."""
    task = _task(cell, problem)
    with blamed(cell.loss):
        level = Measured(rho_y=misfit(task.loss, problem.y, problem.yerr), sigma=task.sigma)

    def finished(outcome: Outcome) -> Outcome:
        no_curve = Measured() if cell.curves else Measured(curve=[], curve_kind=None)
        return cast(Outcome, {**outcome, **level, **no_curve})

    outcome, x = _answer(cell, kind, task, lambda outcome: keep(finished(outcome)))
    outcome["product_seconds"] = task.product_seconds if cell.repeats > 1 else None
    return finished(outcome), x


def _answer(cell: Cell, kind: Kind, task: Task, keep: Keep) -> Answer:
    with blamed(cell.problem, cell.loss):
        if isinstance(cell.method, Plugin) and kind == "solver":
            from rfbench.suite.judging.referee import referee  # which loads SciPy's operators

            return referee(cell.method, cell, task, keep)
        return run_own(cell, task, keep)


# The last task, with its optimum, as the cells of one σ follow each other. lru_cache would have to hash a user's loss.
_LAST: list[Task] = []


def _task(cell: Cell, problem: Problem) -> Task:
    loss = as_loss(cell.loss, **cell.loss_params)
    with blamed(cell.loss):
        sigma = noise_level(problem, loss, cell.sigma_ratio)
    if not any((task.problem, task.loss, task.sigma) == (problem, loss, sigma) for task in _LAST):
        _LAST[:] = [SignalsTask(problem, loss, sigma) if isinstance(problem, Signals) else Task(problem, loss, sigma)]
    return _LAST[0]


def _problem(cell: Cell) -> Problem:
    return _built(cell.problem, json.dumps(cell.problem_arguments))


@lru_cache(maxsize=1)  # the cells of one instance follow each other
def _built(plugin: Plugin, params: str) -> Problem:
    """A problem that draws from the global generators is then the same in every worker, and another for each seed."""
    arguments = json.loads(params)
    random.seed(seed := zlib.crc32(json.dumps(arguments, sort_keys=True).encode()))
    np.random.seed(seed)  # noqa: NPY002
    return with_numpy(build_problem(plugin, arguments))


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
    if any(view.ndim not in (1, 2) or view.dtype.kind not in NUMBER_KINDS or not view.size for view in views.values()):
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
