"""Judging another solver by what it gives: an answer, an answer for each tolerance, or its iterates."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from rfbench.solver.model.result import Result
from rfbench.suite.judging.curve import Answer, Curve, Keep, median_run
from rfbench.suite.judging.loosest import at_loosest
from rfbench.suite.judging.task import Faults, Task
from rfbench.suite.judging.user_solver import Enough, UserSolver
from rfbench.suite.judging.warm_up import warm_up
from rfbench.suite.model.cell import Cell
from rfbench.suite.model.plugins import Plugin, PluginError
from rfbench.suite.model.record import Outcome, Point

_PATIENCE = 30.0  # seconds for a solver that shows its iterates, unless the cell has a limit
_TOLERANCES = [float(f"1e-{power}") for power in range(1, 16)]
_NOTHING = object()


def referee(method: Plugin, cell: Cell, task: Task, keep: Keep) -> Answer:
    assert cell.tol
    warm_up(method, task, cell.tol, cell.method_arguments)
    solver = UserSolver(method, task, cell.tol, cell.method_arguments)

    def run(tol: float) -> Answer:
        return median_run(lambda: _Trial(solver, cell, task, tol, keep).run(), cell.repeats)

    if method.bundled and solver.needs_a_run_per_tol and cell.repeats > 1 and not cell.curves:
        return at_loosest(lambda tol: _Trial(solver, cell, task, tol, keep).run(), run, cell.tol)
    if not (cell.curves and solver.needs_a_run_per_tol):
        return run(cell.tol)
    points: list[Point] = []
    for tol in [*(looser for looser in _TOLERANCES if looser > cell.tol), cell.tol]:
        outcome, x = run(tol)
        if outcome["curve_kind"] == "answer":
            points += outcome["curve"]
            outcome.update({"curve": points, "curve_kind": "tolerances"})
            keep(outcome)
    return outcome, x


class _Trial:
    """One run. `asked` is the tolerance that the solver is given; it is judged by the cell's."""

    def __init__(self, solver: UserSolver, cell: Cell, task: Task, asked: float, keep: Keep) -> None:
        assert cell.tol
        self._solver, self._task, self._keep, self._tol = solver, task, keep, cell.tol
        self._patience = cell.patience or (math.inf if cell.timeout else _PATIENCE)
        # Careful timing must not miss the first iterate that is good enough, so it spends its patience on judging all.
        self._thorough = self._patience if cell.repeats > 1 else 0.0
        self._call = solver.call(asked, self._see)
        self._unjudged: Any = _NOTHING
        self._answer: Answer | None = None
        self._curve = Curve()

    def run(self) -> Answer:
        with suppress(Enough), self._solver.running():
            self._curve = Curve()
            returned = self._call()
            returned = self._followed(returned) if isinstance(returned, Iterator) else returned
            with self._curve.pause() as seconds:
                if returned is not None or not self._answer:
                    self._note(self._judged(returned, seconds, "return"), is_iterate=bool(self._answer))
                elif self._unjudged is not _NOTHING:
                    self._note(self._judged(self._unjudged, seconds, "yield"))
        assert self._answer
        return self._answer

    def _followed(self, iterates: Iterator[Any]) -> Any:
        """What a generator returns in the end, if anything."""
        while True:
            try:
                x = next(iterates)
            except StopIteration as end:
                return end.value
            self._see(x)

    def _see(self, x: Any) -> None:
        curve, self._unjudged = self._curve, x
        is_due, is_late = curve.is_due(), curve.seconds > self._patience
        if not (is_due or is_late or curve.paused < self._thorough):
            return
        with curve.pause() as seconds:
            outcome, _ = answer = self._judged(x, seconds, "yield")
            is_done = outcome["status"] == "converged"
            if is_late and outcome["status"] == "inaccurate":
                outcome["status"] = "time_limit"
                outcome["message"] += f"; stopped after patience = {self._patience:g} seconds, which a config can set"
            if is_due or is_late or is_done:
                self._note(answer)
                self._keep(outcome)
        if is_done or is_late:
            raise Enough

    def _note(self, answer: Answer, is_iterate: bool = True) -> None:
        """As the latest, with a point on the curve."""
        outcome, _ = self._answer = answer
        self._curve.points += outcome["curve"]
        outcome.update({"curve": self._curve.points, "curve_kind": "iterates" if is_iterate else "answer"})
        self._unjudged = _NOTHING

    def _judged(self, given: Any, seconds: float, verb: str) -> Answer:
        """With a curve of that one point."""
        x, products = self._solver.checked(given, verb), self._solver.products
        work = self._solver.work
        measures, best = self._task.measure(x), self._task.optimum(self._tol)
        faults = self._task.faults(measures, best)
        if not np.isfinite(faults).all():
            raise PluginError(
                f"{self._solver.method.path}: solve() {verb}ed an x that is too large to judge; it has diverged"
            )
        status, message = _verdict(best, faults, self._tol)
        return Outcome(
            status=status,
            message=message,
            rho_r=measures.rho,
            x_norm1=measures.norm,
            nnz=int(np.count_nonzero(x)),
            matvecs=products,
            work=work,
            seconds=seconds,
            lower_bound=best.lower_bound,
            error=None if best.status == "infeasible" else faults.error,
            curve=[Point(seconds=seconds, matvecs=products, work=work, error=faults.error)],
        ), x


def _verdict(best: Result, faults: Faults, tol: float) -> tuple[str, str]:
    if best.status == "infeasible" and faults.misfit > tol:
        return "infeasible", best.message
    error = faults.error
    optimum = "the certified optimum" if best.lower_bound is not None else "the local minimum that rfbench finds"
    if error <= tol:
        return "converged", f"within {error:.1e} of σ and of {optimum}"
    if faults.sign == error:
        return "inaccurate", f"a share of {error:.1e} of its x breaks x ≥ 0, where tol is {tol:g}"
    if faults.misfit == error:
        return "inaccurate", f"its misfit exceeds σ by {error:.1e}, where tol is {tol:g}"
    doubt = "" if best.success else f"; but rfbench's own solve ended {best.status}"
    return "inaccurate", f"its norm exceeds {optimum} by {error:.1e}, where tol is {tol:g}{doubt}"
