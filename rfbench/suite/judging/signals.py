"""Tasks of several signals, for `solve_joint` and `solve_many`."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from rfbench.solver.api import solve_joint
from rfbench.solver.many.solve import solve_many
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import LeastSquares, Loss
from rfbench.solver.model.result import Result
from rfbench.suite.judging.task import Measures, Skipped, Task
from rfbench.suite.model.problem import Signals, model_of


class SignalsTask(Task):
    """Only a solver that names `signals` can take it. Signals that are each on their own count as one answer, with the
    worst of their misfits and the sum of their norms.
    """

    def __init__(self, problem: Signals, loss: Loss, sigma: float) -> None:
        super().__init__(problem, loss, sigma)
        self.y, self.x_shape = problem.y, (problem.D.shape[1], problem.y.shape[1])
        self.options["signals"], self._is_joint = problem.signals, problem.signals == "joint"

    def solve(self, **options: Any) -> Result:
        asked, began = (self.problem.D, self.y, self.sigma), time.perf_counter()
        if self._is_joint:
            result = solve_joint(*asked, loss=self.loss, **model_of(self.problem), **options)
            return replace(result, seconds=time.perf_counter() - began)
        options.pop("callback", None)  # a step would be of one signal alone
        results = solve_many(*asked, loss=self.loss, **options)
        return replace(
            min(results, key=lambda result: result.success),
            seconds=time.perf_counter() - began,
            x=np.column_stack([result.x for result in results]),
            rho=max(result.rho for result in results),
            norm1=sum(result.norm1 for result in results),
            matvecs=sum(result.matvecs for result in results),
            work=sum(result.work for result in results),
            lower_bound=sum(result.lower_bound or 0 for result in results) if self.loss.convex else None,
        )

    def multiplier(self, tol: float) -> float:
        if not self._is_joint:
            raise Skipped("it takes λ, and each of these signals has its own")
        return self.norm.polar(self._D.rmatmat(self.y - self._D @ self.optimum(tol).x).ravel("F"))

    def measure(self, x: Array, intercept: Any = None) -> Measures:
        r = self.y - self._D @ x
        if self._is_joint:
            return self._measures(float((self.loss if self.sigma else LeastSquares()).value(r.ravel())), x.ravel("F"))
        return Measures(float(max(map(self.loss.value, r.T))), float(np.abs(x).sum()))
