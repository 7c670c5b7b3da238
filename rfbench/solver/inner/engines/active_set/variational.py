"""The minimum of the quadratic model beside a norm of groups: a Newton step on their sizes.

‖x_g‖ is the least of (‖x_g‖²/t + t)/2 over t (Bach, Jenatton, Mairal and Obozinski, 2012, chapter 5). So for given
sizes t, x is the minimum beside the ridges λc/t. The sizes themselves solve an ℓ1 problem with one unknown for each
group, which the kernel takes. No system is larger than the number of columns, however many signals there are.
"""

import math

import numpy as np

from rfbench.solver.inner.engines.active_set import woodbury
from rfbench.solver.inner.engines.active_set.quadratic import PivotSettings, System, Vectors, pivoted
from rfbench.solver.inner.engines.active_set.ridge import Ridge, RidgeStep, Sensitivity
from rfbench.solver.inner.engines.active_set.unknowns import Unknowns
from rfbench.solver.inner.engines.block import Block
from rfbench.solver.inner.engines.curvature import Curvature
from rfbench.solver.inner.engines.newton import Minimum
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.progress import Progress
from rfbench.solver.tolerances import NORM_ROUNDING, OBJECTIVE_ROUNDING

# Times the loss's curvature: the ridge of a group that is still zero. It shows the way in, and moves nothing else.
_ZERO_RIDGE = 1e14
_LEAST_FORCE = 1e-3  # the share of λc that is left where the kernel aims below it because of rounding
_HALVINGS = 8

AnyRidge = Ridge | woodbury.WoodburyRidge


def minimum(
    model: Model, block: Block, p: Point, level: float, settings: PivotSettings, curvature: Curvature | None
) -> Minimum:
    """As `quadratic.minimum`. Only the convex part of the curvature is used."""
    norm, convex = model.norm, curvature and curvature.split()[0]
    in_play = norm.support(p.x) | (norm.correlations(p.g) > settings.least_correlation)
    unknowns = Unknowns(block, norm, in_play[: block.shape[1]].nonzero()[0])
    z, costs = unknowns.values(p.x), unknowns.costs
    zero_ridge = _ZERO_RIDGE * (float(convex.tangential.mean()) if convex else 1.0)
    ridges = np.minimum(_ridges(settings.lam * costs, unknowns.sizes(z)), zero_ridge)
    ridge = _ridge(unknowns, p, convex, ridges, model.progress)

    aligned = ridge.minimum(ridges[unknowns.groups], settings.noise)  # each group now points along its gradient
    found = _newton_sizes(ridge, unknowns, z + aligned.step, ridges, zero_ridge, p.f + aligned.change - level, settings)

    def objective(fit: RidgeStep) -> float:
        return fit.change + found.lam * float(costs @ unknowns.sizes(z + fit.step))

    forces = np.maximum(found.lam * costs - settings.noise, _LEAST_FORCE * found.lam * costs)
    ceiling = objective(aligned) + OBJECTIVE_ROUNDING * (p.f + found.lam * p.norm)
    for halvings in range(_HALVINGS):
        sizes = np.maximum(found.x - (1 - 0.5**halvings) * found.step, 0)
        fit = ridge.minimum(_ridges(forces, sizes)[unknowns.groups], settings.noise)
        if objective(fit) <= ceiling:
            break
    return Minimum(unknowns.in_entries(z + fit.step), unknowns.in_entries(fit.step), found.lam, found.independence)


def _ridge(unknowns: Unknowns, p: Point, curvature: Curvature | None, ridges: Array, progress: Progress) -> AnyRidge:
    z, g = unknowns.values(p.x), unknowns.gradient(p.g)
    if curvature is not None and woodbury.takes(unknowns, curvature, ridges):
        return woodbury.WoodburyRidge(unknowns, z, g, curvature, progress)
    return Ridge(unknowns, z, g, curvature, progress)


def _ridges(forces: Array, sizes: Array) -> Array:
    """0 for a free group, and infinite for any other that is zero."""
    return np.asarray(np.divide(forces, sizes, out=np.where(forces, math.inf, 0.0), where=sizes > 0))


def _newton_sizes(
    ridge: AnyRidge,
    unknowns: Unknowns,
    z: Array,
    ridges: Array,
    zero_ridge: float,
    excess: float,
    settings: PivotSettings,
) -> Minimum:
    """The groups' next sizes, and λ. z is the minimum beside `ridges`."""
    gradient = z * ridges[unknowns.groups]
    slopes = unknowns.sizes(gradient)
    sizes, moving = np.where(ridges < zero_ridge, unknowns.sizes(z), 0.0), slopes.nonzero()[0]
    if not moving.size:
        return Minimum(sizes, np.zeros_like(sizes), settings.floor, 1.0)
    units = gradient / np.where(slopes, slopes, 1.0)[unknowns.groups]
    sensitivity = ridge.sensitivity(z, units, ridges[unknowns.groups], (ridges < zero_ridge)[unknowns.groups])
    hessian = _hessian_of_sizes(sensitivity, moving)
    ones = np.ones(moving.size)
    vectors = Vectors(sizes[moving], slopes[moving], unknowns.costs[moving], ones, ones > 0)
    settings = settings._replace(least_correlation=-math.inf)
    found = pivoted(System(hessian), vectors, excess, settings, ridge.progress)
    found = found or pivoted(System(_positive(hessian)), vectors, excess, settings, ridge.progress)
    assert found
    step = np.zeros_like(sizes)
    step[moving] = found.x - sizes[moving]
    sizes[moving] = found.x
    return Minimum(sizes, step, found.lam, min(found.independence or 1.0, sensitivity.independence or 1.0))


def _hessian_of_sizes(sensitivity: Sensitivity, moving: Array) -> Array:
    """With the groups' directions following at their best.

    For K = H + Λ and the directions U, it is (UᵀK⁻¹U)⁻¹ − Λ. Written as (UᵀK⁻¹U)⁻¹·UᵀK⁻¹HU, nothing cancels.
    """
    inverse, response = (a[np.ix_(moving, moving)] for a in (sensitivity.inverse_hessian, sensitivity.response))
    diagonal = inverse.diagonal()[:, None]
    hessian = np.linalg.solve(inverse / diagonal, response / diagonal)
    return np.asarray((hessian + hessian.T) / 2)


def _positive(hessian: Array) -> Array:
    values, vectors = np.linalg.eigh(hessian)
    return np.asarray((vectors * np.maximum(values, NORM_ROUNDING * np.abs(values).max())) @ vectors.T)
