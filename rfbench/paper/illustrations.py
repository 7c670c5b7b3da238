"""The solves behind Figures 1 to 3."""

from dataclasses import dataclass

import numpy as np

from rfbench.solver.api import solve
from rfbench.solver.arguments.request import Request
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import LOSSES
from rfbench.solver.model.result import Step
from rfbench.solver.pareto import ParetoCurve
from rfbench.suite.problem import Problem, load_problem

LEVEL = 0.05  # σ/ρ(y) in Figures 1 and 2
_TOL, _FITTED = 1e-3, 1e-2  # finer than the figures show; and the share of σ below which the curve is flat
_MOST_STEPS = 10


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
    frontier = ParetoCurve(Request(D, [y], loss, {"tol": _TOL}))
    curve = {0.0: frontier.origin}

    def psi(tau: float) -> Step:
        """Newton's steps are solved just as the curve's other points are, and join them."""
        if tau not in curve:
            curve[tau] = frontier.solve(curve[max(known for known in curve if known < tau)], tau)[0]
        p = curve[tau]
        return Step(tau, p.rho, p.rho - sigma, p.slope if p.rho > _FITTED * sigma else 0.0, 0)

    for tau in taus.tolist():
        psi(tau)
    steps = [psi(0.0)]
    while len(steps) < _MOST_STEPS and (last := steps[-1]).slope and abs(last.psi) > _TOL * sigma:
        steps.append(psi(max(last.tau - last.psi / last.slope, 0.0)))
    points = np.array([(tau, curve[tau].rho) for tau in sorted(curve)])
    return Frontier(points, sigma, solve(D, y, sigma, loss=loss).norm1, np.array([step[:2] for step in steps]))


def recover_outliers() -> Recovery:
    """The default instance of `outliers`: seed 0, with noise of standard deviation 0.005."""
    p = load_problem("outliers")
    assert p.noise is not None
    losses = {name: kind() for name, kind in LOSSES.items()}
    return Recovery(p, {name: solve(p.D, p.y, loss.value(p.noise), loss=loss).x for name, loss in losses.items()})
