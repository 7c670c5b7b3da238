"""Another solver, made ready for a task: D in its own form, and the further arguments that it names."""

import inspect
import logging
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np

from rfbench.solver.model.arrays import NUMBER_KINDS, Array
from rfbench.solver.model.maps import is_sparse
from rfbench.suite.judging.counting import Tally
from rfbench.suite.judging.stand_ins import huber_as_lasso, posed
from rfbench.suite.judging.task import Skipped, Task
from rfbench.suite.model.methods import LASSO_PEERS, loaded
from rfbench.suite.model.plugins import Plugin, PluginError

_FIXED = 4  # arguments: D, y, sigma and loss
# A solver may well have settings of its own by these names, so it gets them only if they have no default.
_ON_DEMAND = ("multiplier", "on_iterate")


class Enough(BaseException):
    """Stops a solver from within. It is no error, so that its `except Exception` lets it pass."""


class UserSolver:
    """`tol` is the error by which it is judged."""

    def __init__(self, method: Plugin, task: Task, tol: float, params: Mapping[str, Any]) -> None:
        self.method, self._task, self._tally = method, task, Tally()
        with self.running():
            module = loaded(method)
        self._solve, self._names = module.solve, _further_arguments(module.solve)
        question = posed(task, self._tally, self._weights_to_fold(), self._yerr_to_fold())
        if method.bundled and method.name in LASSO_PEERS:
            question = huber_as_lasso(question, task, tol)
        self._question = question
        self._arguments = {name: value for name, value in question.options.items() if name in self._names} | dict(
            params
        )
        with self.running():
            self._D = module.prepare(question.D, question.loss) if hasattr(module, "prepare") else question.D
        self._made_matrix = self._tally.products > 0
        if "multiplier" in self._names:
            self._arguments["multiplier"] = question.multiplier_factor * task.multiplier(tol)

    @property
    def needs_a_run_per_tol(self) -> bool:
        """Whether its curve takes a run for each tolerance."""
        return "tol" in self._names and not ("on_iterate" in self._names or inspect.isgeneratorfunction(self._solve))

    @property
    def products(self) -> int | None:
        """Of its latest run. None if it has worked on D's entries instead."""
        return self._tally.products or (None if self._tally.read or self._made_matrix else 0)

    @property
    def work(self) -> float | None:
        """Its products. None if it has also taken D's entries, as nobody can count what it does with those."""
        return None if self._tally.read or self._made_matrix else float(self._tally.products)

    def call(self, tol: float, on_iterate: Callable[[Any], None]) -> Callable[[], Any]:
        """One run, ready to be timed."""
        self._tally.products = 0
        fixed = self._D, self._question.y.copy(), self._question.sigma, self._question.loss
        more = {name: value for name, value in {"tol": tol, "on_iterate": on_iterate}.items() if name in self._names}
        return partial(self._solve, *fixed, **deepcopy(self._arguments), **more)

    def checked(self, given: Any, verb: str) -> Array:
        """What it has given, as an x of the task."""
        shape = (self._question.D.shape[1], *self._task.x_shape[1:])
        given = given.toarray() if is_sparse(given) else given
        x, n = np.empty(0), np.prod(shape)
        with suppress(ValueError):  # a ragged list
            x = x if isinstance(given, tuple) else np.asarray(given)
        if x.dtype.kind not in NUMBER_KINDS or x.size != n:
            found = f"an array of shape {x.shape}" if isinstance(given, np.ndarray) else type(given).__name__
            hint = "; rfbench fits the intercept itself" * bool(self._arguments.get("intercept"))
            raise PluginError(f"{self.method.path}: solve() must {verb} x as {n} numbers, not {found}{hint}")
        if not np.isfinite(x).all():
            raise PluginError(f"{self.method.path}: solve() {verb}ed NaN or inf")
        x = x.reshape(shape)[: self._task.x_shape[0]].astype(np.result_type(x, float))
        return np.asarray(x / self._question.weights)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Around its code. Its warnings are dropped, as what they are about shows in its error."""
        logging.disable(logging.WARNING)
        try:
            with warnings.catch_warnings(action="ignore"), self.method.blamed():
                yield
        except PluginError as error:
            if isinstance(cause := error.__cause__, NotImplementedError):
                raise Skipped(str(cause) or f"{self.method.name} cannot take this problem") from error
            if isinstance(cause, ImportError) and self.method.bundled:
                raise Skipped.for_want_of(cause) from error
            raise
        finally:
            logging.disable(logging.NOTSET)

    def _yerr_to_fold(self) -> Any:
        yerr = None if "yerr" in self._names else self._task.problem.yerr
        if yerr is not None and self._task.problem.intercept:  # whose column would be 1/yerr
            raise Skipped("the problem has yerr beside an intercept, and its solve() does not name yerr as an argument")
        return yerr

    def _weights_to_fold(self) -> Array | None:
        """Of the options that it does not name, only weights and yerr have a stand-in."""
        norm = self._task.norm
        lacking = [name for name in self._task.required if name not in {*self._names, "yerr"}]
        if lacking and lacking != ["weights"]:
            lack = "it cannot take" if self.method.bundled else "its solve() does not name as an argument"
            raise Skipped(f"the problem has {' and '.join(lacking)}, which {lack}")
        if not lacking or norm.weights is None:
            return None
        if not norm.weights.all():
            raise Skipped("the problem has weights of 0, and its solve() does not name weights as an argument")
        return norm.weights


def _further_arguments(solve: Callable[..., Any]) -> set[str]:
    try:
        further = list(inspect.signature(solve).parameters.values())
    except ValueError:  # compiled code need not tell its signature
        return set()
    return {
        p.name
        for place, p in enumerate(further)
        if (p.kind is p.KEYWORD_ONLY or (p.kind is p.POSITIONAL_OR_KEYWORD and place >= _FIXED))
        and (p.name not in _ON_DEMAND or p.default is p.empty)
    }
