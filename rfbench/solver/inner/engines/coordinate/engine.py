"""Coordinate descent on the quadratic model (Friedman, Hastie and Tibshirani, 2010), for a large sparse support."""

import math
from typing import Any

import numpy as np

from rfbench.solver.inner.engines import kernels
from rfbench.solver.inner.engines.base import Aim, Form
from rfbench.solver.inner.engines.costs import CALLS
from rfbench.solver.inner.engines.curvature import Curvature
from rfbench.solver.inner.engines.newton import Minimum, Newton
from rfbench.solver.model.arrays import Array, inner
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.progress import SCATTERED

_PENALTY = 20.0  # of λ against the norm, over what orthogonal columns would need. From 10 to 100 does as well
_GAIN = 0.25  # of the residual in a step
_MOST_SWEEPS, _WORK = 100, 5e7  # in a step; and the entries that it may read before it looks at the clock
_CANCELLED = 1e-12  # of a squared length, what is left of it after a projection is rounding


class CoordinateDescent(Newton):
    @staticmethod
    def takes(model: Model) -> bool:
        return model.D.sparse and model.norm.entrywise and model.D.y_type.kind != "c"

    def price(self, size: int, independence: float) -> float:
        return self.costs.gradient_solve(size, independence) / 2

    def form(self, size: int) -> Form:
        return Form.PART

    def minimum(self, model: Model, p: Point, aim: Aim, curvature: Curvature | None) -> tuple[Minimum, Array, float]:
        kernel, norm, n = kernels.load("engines.coordinate.sweeps", model.progress), model.norm, p.x.size
        row_weights = None if curvature is None else curvature.split()[0].radial
        A, B, squares = _weighted(*model.D.sparse_form(), row_weights)
        costs = np.ones(n) if norm.weights is None else norm.weights
        table = np.column_stack([p.x, p.g, costs, squares, np.where(np.broadcast_to(norm.nonneg, n), 0, -np.inf)])
        lam = max(aim.lam, aim.floor)
        penalty = (
            0.0 if aim.is_fixed else _penalty_parameter(costs * ((p.x != 0) | (norm.correlations(p.g) > lam)), squares)
        )
        enough = _GAIN * max(min(p.residual(lam), 1), aim.precision / 2)
        settings = lam - (penalty and penalty * _room(p, aim, lam)), penalty, aim.floor, enough
        columns = A.data, A.indices.astype(np.uint32), A.indptr.astype(np.uint64), B
        d, v, work = np.zeros((2, n)), np.zeros((2, p.r.size + B.shape[1])), A.nnz + B.size + p.r.size
        most = int(min(_WORK / work + 1, _MOST_SWEEPS))
        lam, sweeps = kernel.descend(columns, table, np.arange(n), d, v, settings, most)
        model.progress.count(2 * sweeps * (A.nnz + B.size), SCATTERED / 2)
        step, image = d[0], model.D.forward(d[0])
        if norm.free is not None and row_weights is not None:
            image = _with_free_entries(model, p, row_weights, step, image)
        return Minimum(p.x + step, step, lam), image, CALLS + 2 * sweeps * work


def _weighted(A: Any, basis: Array, row_weights: Array | None) -> tuple[Any, Array, Array]:
    """The kernel's A and B in the metric of the loss, and the squared lengths of the projected columns."""
    if row_weights is not None:
        A, basis = A.copy(), np.linalg.qr((basis * (roots := np.sqrt(row_weights))).T)[0].T
        A.data *= roots[A.indices]
    B, whole = np.ascontiguousarray(A.T @ basis.T), A.power(2).sum(axis=0)
    squares = np.maximum(whole - np.vecdot(B, B), _CANCELLED * whole)
    return A, B, np.where(squares > 0, squares, math.inf)  # a zero column stays as it is


def _penalty_parameter(costs: Array, squares: Array) -> float:
    return _PENALTY / (inner(costs, costs / squares) or math.inf)


def _room(p: Point, aim: Aim, lam: float) -> float:
    """By how much the norm is to grow. Towards a level that is Newton's step on the Pareto curve."""
    return aim.tau - p.norm if aim.tau < math.inf else (p.f - aim.level) / max(lam, p.mean_correlation)


def _with_free_entries(model: Model, p: Point, row_weights: Array, step: Array, image: Array) -> Array:
    """The kernel takes the free columns to follow at their best. This writes that into `step`, and gives its image."""
    free = (model.norm.free & np.logical_not(model.norm.nonneg)).nonzero()[0]
    columns = model.D.columns(free)
    follow = np.linalg.lstsq((columns * row_weights) @ columns.T, columns @ (p.w - row_weights * image))[0]
    step[free] += follow
    return np.asarray(image + follow @ columns)
