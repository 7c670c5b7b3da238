"""Running another solver once on a tiny problem, so that what it compiles or imports on first use is not timed."""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from rfbench.solver.model.arrays import random_vector
from rfbench.suite.judging.signals import SignalsTask
from rfbench.suite.judging.task import Task
from rfbench.suite.judging.user_solver import Enough, UserSolver
from rfbench.suite.model.plugins import Plugin
from rfbench.suite.model.problem import Problem, Signals, noise_level

_ROWS, _COLUMNS, _NONZEROS = 12, 24, 2
_RATIO = 0.5  # σ/ρ(y)
_ITERATES = 2  # of a solver that would go on until it is stopped. The first may be its start
_WARM: set[Hashable] = set()  # in this process


def warm_up(method: Plugin, task: Task, tol: float, params: Mapping[str, Any]) -> None:
    """Compilers specialise on types, so the tiny problem has those of `task`, and each kind of task gets its own."""
    problem = task.problem
    types = type(problem.D), str(getattr(problem.D, "dtype", "")), task.y.dtype, type(task.loss).__name__
    if (kind := (method, *types, *task.required, repr(params))) in _WARM:
        return
    _WARM.add(kind)
    # A solver may be made for one size alone. Any true fault shows in the run that follows.
    with suppress(Exception, Enough):
        _run(UserSolver(method, _tiny_task(task), tol, params), tol)


def _run(solver: UserSolver, tol: float) -> None:
    shown = []

    def see(x: Any) -> None:
        shown.append(x)
        if len(shown) >= _ITERATES:
            raise Enough

    with solver.running():
        if isinstance(returned := solver.call(tol, see)(), Iterator):
            list(islice(returned, _ITERATES))


def _tiny_task(task: Task) -> Task:
    tiny = _tiny_problem(task.problem, task.y)
    sigma = noise_level(tiny, task.loss, _RATIO)
    return SignalsTask(tiny, task.loss, sigma) if isinstance(tiny, Signals) else Task(tiny, task.loss, sigma)


def _tiny_problem(problem: Problem, y: Any) -> Problem:
    dtype = np.dtype(getattr(problem.D, "dtype", float))
    entries = random_vector(np.random.default_rng(0), _ROWS * _COLUMNS, np.result_type(dtype, float))
    entries = entries.reshape(_ROWS, _COLUMNS)
    # With a norm of 1, a solver whose step size is fixed does not diverge.
    D = (entries / np.linalg.norm(entries, 2) if dtype.kind in "fc" else entries > 0).astype(dtype)
    tiny_y = D[:, :_NONZEROS].sum(axis=1).astype(y.dtype)
    groups = None if problem.groups is None else np.arange(_COLUMNS) // 2
    return replace(
        problem,
        D=_in_form_of(problem.D, D),
        y=tiny_y if y.ndim == 1 else np.column_stack([tiny_y, tiny_y]),
        weights=None if problem.weights is None else np.ones(_COLUMNS if groups is None else _COLUMNS // 2),
        nonneg=problem.nonneg if np.ndim(problem.nonneg) == 0 else np.ones(_COLUMNS, bool),
        groups=groups,
        yerr=None if problem.yerr is None else np.ones(_ROWS),
    )


def _in_form_of(given: Any, D: Any) -> Any:
    if hasattr(given, "matvec"):
        return aslinearoperator(D)
    return type(given)(D) if sparse.issparse(given) else D
