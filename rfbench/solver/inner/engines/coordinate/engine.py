"""Coordinate descent on the quadratic model (Friedman, Hastie and Tibshirani, 2010), for a large sparse support."""

import math
from typing import Any, NamedTuple

import numpy as np

from rfbench.solver.inner.engines import kernels
from rfbench.solver.inner.engines.base import Aim, Form
from rfbench.solver.inner.engines.costs import CALLS
from rfbench.solver.inner.engines.curvature import Curvature
from rfbench.solver.inner.engines.newton import Minimum, Newton
from rfbench.solver.model.arrays import Array, inner, largest
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.progress import SCATTERED, Progress
from rfbench.solver.model.targets import Target
from rfbench.solver.tolerances import EPS

_PENALTY = 20.0  # of λ against the norm, over what orthogonal columns would need. From 10 to 100 does as well
_GAIN = 0.25  # of the residual in a step
# Where columns are nearly equal, x crosses from one to another at a pace in step with the residual e of the optimality
# conditions. With momentum that takes some 1/√e sweeps, and a step may have this many times that.
_SWEEPS = 30
# In the end, only a few clusters of nearly equal columns need so many sweeps. If they are at most this share of all,
# they are swept by themselves, and so can be swept that much more often and more exactly at the same cost.
_FOCUS = 0.1
_CANCELLED = 1e-12  # of a squared length, what is left of it after a projection is rounding


class CoordinateDescent(Newton):
    @staticmethod
    def takes(model: Model, target: Target) -> bool:
        return model.D.sparse and model.norm.entrywise and model.D.y_type.kind != "c"

    def price(self, size: int, independence: float) -> float:
        return self.costs.gradient_solve(size, independence) / 2

    def form(self, size: int) -> Form:
        return Form.PART

    def minimum(self, model: Model, p: Point, aim: Aim, curvature: Curvature | None) -> tuple[Minimum, Array, float]:
        norm, n, lam = model.norm, p.x.size, max(aim.lam, aim.floor)
        row_weights = None if curvature is None else curvature.split()[0].radial
        A, B, squares = _weighted(*model.D.sparse_form(), row_weights)
        costs, correlations = np.ones(n) if norm.weights is None else norm.weights, norm.correlations(p.g)
        table = np.column_stack([p.x, p.g, costs, squares, np.where(np.broadcast_to(norm.nonneg, n), 0, -np.inf)])
        program, start = _Program(A, B, table, model.progress), np.zeros(n)
        residual = max(min(p.residual(lam), 1), aim.precision / 2, EPS)
        most, enough = _SWEEPS / math.sqrt(residual), _GAIN * residual

        if most > _SWEEPS / _FOCUS and (worst := _worst_clusters(program, p.x, correlations, costs, lam)).size:
            start[worst] = program.on(worst).swept(start[worst], (lam, 0.0, lam), most / _FOCUS, _FOCUS * enough)[0]
            most *= _FOCUS

        penalty = 0.0 if aim.is_fixed else _penalty_parameter(costs * ((p.x != 0) | (correlations > lam)), squares)
        settings = lam - (penalty and penalty * _room(p, aim, lam)), penalty, aim.floor
        step, lam, sweeps = program.swept(start, settings, most, enough)
        image = model.D.forward(step)
        if norm.free is not None and row_weights is not None:
            image = _with_free_entries(model, p, row_weights, step, image)
        return Minimum(p.x + step, step, lam), image, CALLS + 2 * sweeps * program.work


class _Program(NamedTuple):
    """The quadratic model, as `sweeps.descend` takes it."""

    A: Any
    B: Array
    table: Array
    progress: Progress

    @property
    def work(self) -> int:
        """The entries that a sweep reads."""
        return int(self.A.nnz + self.B.size + self.A.shape[0])

    def around(self, columns: Array) -> Array:
        """Those that share a row with any of these."""
        is_touched = np.zeros(self.A.shape[0])
        is_touched[self.A[:, columns].indices] = 1
        return np.flatnonzero(is_touched @ abs(self.A))

    def on(self, columns: Array) -> "_Program":
        """With all other entries held, and without the rows that are then empty."""
        A = self.A[:, columns]
        return _Program(A[np.unique(A.indices)], self.B[columns], self.table[columns], self.progress)

    def swept(self, start: Array, settings: tuple[float, ...], most: float, enough: float) -> tuple[Array, float, int]:
        """The step after sweeps from `start`, with its λ and their number."""
        A, B, table, progress = self
        descend = kernels.load("engines.coordinate.sweeps", progress).descend
        columns = A.data, A.indices.astype(np.uint32), A.indptr.astype(np.uint64), B
        image = np.concatenate([A @ start, start @ B]) if start.any() else np.zeros(A.shape[0] + B.shape[1])
        d, v, order, sweeps, age = np.array([start, start]), np.array([image, image]), np.arange(start.size), 0, 0
        while enough and sweeps < most:
            progress.enforce_time()
            stop = math.ceil(min(sweeps + kernels.WORK / self.work, most))
            lam, sweeps, age, enough = descend(columns, table, order, d, v, settings, sweeps, stop, age, enough)
        progress.count(2 * sweeps * (A.nnz + B.size), SCATTERED / 2)
        return d[0], lam, sweeps


def _worst_clusters(program: _Program, x: Array, correlations: Array, costs: Array, lam: float) -> Array:
    """The columns that break the optimality conditions most, with their neighbours. Empty if those are too many."""
    violations = np.abs(np.where(x, correlations, np.maximum(correlations, lam)) - lam) * (costs > 0)
    worst = program.around(largest(violations, math.ceil(_FOCUS**3 * x.size)))
    return worst if worst.size < _FOCUS * x.size else worst[:0]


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
