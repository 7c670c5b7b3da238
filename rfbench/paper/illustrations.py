"""The solves behind Figures 1 to 3."""

from dataclasses import dataclass

import numpy as np

from rfbench.solver.api import solve
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import LOSSES
from rfbench.solver.pareto import frontier
from rfbench.suite.problem import Problem, load_problem

LEVEL = 0.05  # σ/ρ(y) in Figures 1 and 2
# The standard deviation of the noise in Figure 3: as the paper states it, and if its variance of 0.005 meant that.
NOISES = (0.0707106781, 0.005)
_TOL, _POINTS = 1e-3, 41  # both finer than the figures show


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
    rho_y = LOSSES[loss]().value(y)
    sigma = LEVEL * rho_y
    taus = solve(D, y, 0).norm1 * np.sin(np.linspace(0, np.pi / 2, _POINTS))
    points = np.column_stack([taus, [result.rho for result in frontier(D, y, taus, loss=loss, tol=_TOL)]])
    steps = [(step.tau, step.rho) for step in solve(D, y, sigma, loss=loss, method="newton").history]
    return Frontier(points, sigma, solve(D, y, sigma, loss=loss).norm1, np.array([(0, rho_y), *steps]))


def recover_outliers(noise: float) -> Recovery:
    """At seed 0."""
    p = load_problem("outliers", noise=noise)
    assert p.noise is not None
    losses = {name: kind() for name, kind in LOSSES.items()}
    return Recovery(p, {name: solve(p.D, p.y, loss.value(p.noise), loss=loss).x for name, loss in losses.items()})
