"""The solves behind Figures 1 to 3."""

from dataclasses import dataclass

import numpy as np

from rfbench.solver.api import solve
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import LOSSES
from rfbench.solver.pareto import frontier
from rfbench.suite.config import PAPER_TOL
from rfbench.suite.problem import Problem, load_problem

LEVEL = 0.05  # σ/ρ(y) in Figures 1 and 2


@dataclass(frozen=True)
class Frontier:
    points: Array  # rows of τ and ν(τ)
    sigma: float
    root: float
    newton: Array  # the rows that Newton's method visits, from τ = 0

    @property
    def overshoot(self) -> float:
        """Newton's largest τ, as a multiple of the root."""
        return float(self.newton[:, 0].max() / self.root)


@dataclass(frozen=True)
class Recovery:
    problem: Problem
    answers: dict[str, Array]  # by loss


def trace_frontier(loss: str) -> Frontier:
    """Of gauss-en. The points crowd towards the basis-pursuit τ, where Student's t falls steeply."""
    problem = load_problem("gauss-en")
    D, y = problem.D, problem.y
    sigma = LEVEL * LOSSES[loss]().value(y)
    taus = solve(D, y, 0).norm1 * np.append(np.linspace(0, 0.9, 13), [0.94, 0.97, 0.99, 1])
    points = np.column_stack([taus, [result.rho for result in frontier(D, y, taus, loss=loss, tol=1e-2)]])
    steps = solve(D, y, sigma, loss=loss, method="newton", tol=PAPER_TOL).history
    newton = np.array([points[0], *((step.tau, step.rho) for step in steps)])
    return Frontier(points, sigma, solve(D, y, sigma, loss=loss).norm1, newton)


def recover_outliers() -> Recovery:
    """The default instance of `outliers`: seed 0, with noise of standard deviation 0.005."""
    p = load_problem("outliers")
    assert p.noise is not None
    losses = {name: kind() for name, kind in LOSSES.items()}
    return Recovery(p, {name: solve(p.D, p.y, loss.value(p.noise), loss=loss).x for name, loss in losses.items()})
