"""A start for a nonconvex loss, by way of least squares and a loss that narrows."""

import math

import numpy as np

from rfbench.solver.inner.loop import InnerSolver
from rfbench.solver.model.losses import LeastSquares
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.targets import SigmaTarget
from rfbench.solver.nonconvex.landscape import Landscape

_WINDOW, _TOL, _ROUNDS = 0.2, 0.1, 10  # least squares only has to give the size of τ
_LEAST_SHARE, _SHARE_ACCURACY = 1e-12, 1.05  # of the bisection for its level, which is only a guess
_NEARLY_FEASIBLE, _RELAXING_STEPS = 1.3, 50  # times σ: from there, so many more gradient steps may reach it


def graduated_start(inner: InnerSolver, landscape: Landscape, origin: Point, sigma: float) -> Point:
    model = landscape.model
    squares = model.with_loss(LeastSquares())
    zero = squares.origin()
    fit = inner.solve(squares, zero, SigmaTarget(zero.rho * _residual_share(model, sigma), _WINDOW, _TOL), _ROUNDS)
    for tau in _smaller_taus(landscape, fit.norm):
        if p := feasible_within(landscape, origin, tau, sigma):
            return p
    return landscape.graduated(fit.norm, model.point(fit.x, fit.r))


def feasible_within(landscape: Landscape, origin: Point, tau: float, sigma: float) -> Point | None:
    """A point of the ball τ that meets σ, if graduation from x = 0 finds one."""
    p = landscape.graduated(tau, origin)
    if sigma < p.rho < _NEARLY_FEASIBLE * sigma:
        p = landscape.relaxed(landscape.model, p, tau, _RELAXING_STEPS)
    return p if p.rho < sigma else None


def _residual_share(model: Model, sigma: float) -> float:
    """The t with ρ(t·y) ≈ σ: a guess of the residual's size at the level σ."""
    low, high = _LEAST_SHARE, 1.0
    while high > _SHARE_ACCURACY * low:
        middle = (low * high) ** 0.5
        low, high = (middle, high) if model.loss.value(middle * model.y) < sigma else (low, middle)
    return low


def _smaller_taus(landscape: Landscape, tau: float) -> list[float]:
    """Least squares spends its τ on outliers, so the grosser they are, the smaller the ball to try first."""
    sizes = np.abs(landscape.model.y)
    excess = np.sqrt(np.mean(sizes**2)) / max(np.median(sizes), landscape.cutoff)
    return [tau / 2**halvings for halvings in range(int(math.log2(excess)) + 2, 0, -1)] if excess > 2 else []
