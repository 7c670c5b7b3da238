"""What a method is asked, and how far an x is from the answer. Only x is believed: all else is computed here."""

import math
import time
import timeit
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from rfbench.solver.api import solve
from rfbench.solver.arguments.penalty import build_norm
from rfbench.solver.arguments.shapes import Shapes
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.losses import LeastSquares, Loss
from rfbench.solver.model.norm import Norm
from rfbench.solver.model.result import Result
from rfbench.solver.pareto import solve_tau
from rfbench.suite.model.problem import Problem, divided, misfit, model_of

_FINER = 0.01  # than the tolerance by which a method is judged: that of the optimum


class Skipped(Exception):
    """The method cannot take this problem, or is not installed."""

    @classmethod
    def for_want_of(cls, error: ImportError) -> "Skipped":
        return cls(f"{error.name} is not installed; in rfbench's folder, .venv/bin/pip install -e '.[peers]'")


class Measures(NamedTuple):
    rho: float
    norm: float
    breach: float = 0.0  # the share of x that breaks x ≥ 0


class Faults(NamedTuple):
    """Each as a share. The error is the largest."""

    misfit: float
    norm: float
    sign: float

    @property
    def error(self) -> float:
        return max(*self, 0.0)


class Task:
    """A problem with a loss and a σ."""

    def __init__(self, problem: Problem, loss: Loss, sigma: float) -> None:
        self.problem, self.loss, self.sigma = problem, loss, sigma
        self.y, self.x_shape = problem.y.ravel(), tuple(np.shape(problem.D)[1:])
        shapes = Shapes(problem.D, None, None)
        self.options = {name: shapes.flat_x(value) for name, value in model_of(problem).items()}
        self.options["yerr"] = problem.yerr
        self._optima: dict[float, Result] = {}

    @property
    def required(self) -> list[str]:
        """The options that a solver cannot ignore."""
        given = {name: value for name, value in self.options.items() if value is not None}
        return [name for name, value in given.items() if name not in ("nonneg", "intercept") or np.any(value)]

    def solve(self, **options: Any) -> Result:
        """By rfbench, with the seconds of the whole call."""
        began = time.perf_counter()
        result = solve(self.problem.D, self.y, self.sigma, loss=self.loss, **self.options, **options)
        return replace(result, seconds=time.perf_counter() - began)

    def optimum(self, tol: float) -> Result:
        """Closely enough to judge an error of `tol`."""
        if tol not in self._optima:
            fine = self.solve(tol=_FINER * tol)
            self._optima[tol] = self.solve() if fine.status == "stalled" else fine
        return self._optima[tol]

    def best_residual(self, tol: float) -> Array:
        best = self.optimum(tol)
        return divided(self.y - self._D @ best.x - best.intercept, self.problem.yerr)

    def multiplier(self, tol: float) -> float:
        """The λ at which ρ + λ‖x‖₁ has the same answer; for least squares, ½‖r‖² + λ‖x‖₁."""
        r = self.best_residual(tol)
        w = r if isinstance(self.loss, LeastSquares) else self.loss.gradient(r)
        return self.norm.polar(self._D.rmatvec(divided(w, self.problem.yerr)))

    def measure(self, x: Array, intercept: Any = None) -> Measures:
        """If the model has an `intercept` and none is given, it is the best one for this x."""
        return self._measures(self._misfit(self.y - self._D @ x, intercept), x)

    def _measures(self, rho: float, x: Array) -> Measures:
        size = np.abs(x).sum()
        breach = float(np.abs(x - self.norm.confined(x)).sum() / size) if size else 0.0
        return Measures(rho, self.norm(x), breach)

    def faults(self, measures: Measures, best: Result) -> Faults:
        """Against the bound of `best`, or its norm if it has none. At σ = 0 the misfit is ‖r‖, as a share of ‖y‖."""
        least = best.norm1 if best.lower_bound is None else best.lower_bound
        allowed = self.sigma or misfit(LeastSquares(), self.y, self.problem.yerr) or 1.0
        return Faults(
            measures.rho / allowed - bool(self.sigma),
            measures.norm / least - 1 if least else float(measures.norm > 0),
            measures.breach,
        )

    @cached_property
    def product_seconds(self) -> float:
        """Of one product with D's adjoint, which is the floor for any solver."""
        product = self._D.rmatvec if self.y.ndim == 1 else self._D.rmatmat
        return median(timeit.repeat(lambda: product(self.y), number=1))

    @cached_property
    def norm(self) -> Norm:
        options, signals = self.options, math.prod(self.x_shape[1:])
        return build_norm(options["weights"], options["nonneg"], options["groups"], self.x_shape[0], signals)

    @cached_property
    def _D(self) -> Any:
        from rfbench.suite.judging.counting import Tally, counted

        return counted(self.problem.D, Tally())

    def _misfit(self, r: Array, intercept: Any) -> float:
        loss, yerr = self.loss if self.sigma else LeastSquares(), self.problem.yerr
        if self.options["intercept"] and intercept is None:
            with suppress(InputValueError):  # r is so large that no constant matters
                return solve_tau(np.ones((r.size, 1)), r, 0, loss=loss, intercept=True, yerr=yerr).rho
        return float(loss.value(divided(r - (intercept or 0), yerr)))
