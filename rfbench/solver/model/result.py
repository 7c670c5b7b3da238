"""What a solve returns."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from rfbench.solver.model.arrays import Array

Status = Literal["converged", "infeasible", "iteration_limit", "time_limit", "stalled", "unrecovered"]


class _StepFields(NamedTuple):
    tau: float
    rho: float
    psi: float  # ρ − σ
    slope: float  # ν′(τ)
    matvecs: int  # products so far


class Step(_StepFields):
    """One subproblem solve: a point of the Pareto curve.

    `lower` and `work` are no fields of the tuple, because programs unpack a step into five names, as pickles do.
    """

    _gap, _further_work = math.inf, 0.0

    @property
    def work(self) -> float:
        """So far, as `Result` counts it."""
        return self.matvecs + self._further_work

    @property
    def lower(self) -> float:
        """A bound below the true ψ(τ), as `psi` is one above. Without a duality gap, only ρ ≥ 0 is known: it is −σ."""
        return self.psi - min(self._gap, self.rho)

    def with_gap(self, gap: float) -> "Step":
        """The same step, with ρ proven to lie within `gap` of the least misfit at its τ."""
        step = Step(*self)
        step._gap = max(gap, 0.0)
        return step


@dataclass(frozen=True, eq=False)
class Result:
    """The best point found, and how the search ended.

    After `solve`, `success` promises ρ ≤ σ·(1 + tol), and for a convex loss norm1 − lower_bound ≤ tol·norm1.
    `lower_bound` follows from `dual` by weak duality: it bounds ‖x‖₁ after `solve`, and ρ after `solve_tau`.
    Both are None for a nonconvex loss. `norm1` is the norm that was minimised, with its weights and groups.
    The fit is Dx + `intercept`, which is a number, or after `solve_joint` an array with one for each signal.
    `matvecs` counts products with the whole of D. `work` adds, in the same unit, the multiplications by some of its
    columns, by their Gram matrix and by a factor of that.
    """

    x: Array = field(repr=False)
    status: Status
    message: str
    rho: float
    norm1: float
    iterations: int
    matvecs: int
    seconds: float
    lower_bound: float | None
    dual: Array | None = field(repr=False)
    history: list[Step] = field(repr=False)
    intercept: Any = 0.0
    work: float = math.nan

    @property
    def success(self) -> bool:
        return self.status == "converged"

    @property
    def nnz(self) -> int:
        return int(np.count_nonzero(self.x))
