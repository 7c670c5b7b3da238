"""Backtracking on f + λ‖x‖₁ (Armijo, 1966). The residual is affine in the step, so no trial needs a product."""

import math
from typing import NamedTuple

import numpy as np

from rfbench.solver.model.arrays import Array, inner
from rfbench.solver.model.point import Measures, Model, Point
from rfbench.solver.tolerances import OBJECTIVE_ROUNDING

ARMIJO = 1e-4  # the share of the promised decrease that a step must give
STEP_LENGTHS = [0.5**halvings for halvings in range(40)]


class Backtracked(NamedTuple):
    x: Array
    r: Array
    f: float
    alpha: float  # the share of the step that was taken


def rise(p: Measures, lam: float, f: float, norm: float) -> float:
    """Of the objective from p, beyond its rounding."""
    return f - p.f + lam * (norm - p.norm) - OBJECTIVE_ROUNDING * (p.f + lam * p.norm)


def backtracked(model: Model, p: Point, lam: float, x: Array, step: Array, image: Array) -> Backtracked | None:
    """Towards x = p.x + step. Updating r by the step's `image` keeps a tiny one accurate enough for a dual point."""
    rate = max(inner(p.w, image) - lam * (model.norm(x) - p.norm), 0)
    for alpha in STEP_LENGTHS:
        trial, r = (x, p.r - image) if alpha == 1 else (p.x + alpha * step, p.r - alpha * image)
        if rise(p, lam, f := model.f.value(r), model.norm(trial)) <= -ARMIJO * alpha * rate:
            return Backtracked(trial, r, f, alpha)
    return None


def stretched(model: Model, p: Point, lam: float, step: Array, image: Array) -> float:
    """The best multiple of a step that may be far too short, among the powers of two that keep the signs asked for."""
    best, lowest, rounding = 1.0, math.inf, OBJECTIVE_ROUNDING * (p.f + lam * p.norm)
    for alpha in (1 / share for share in STEP_LENGTHS):
        x = p.x + alpha * step
        if not np.array_equal(model.norm.confined(x), x):
            break
        if (height := rise(p, lam, model.f.value(p.r - alpha * image), model.norm(x))) < lowest - rounding:
            best, lowest = alpha, height
    return best
