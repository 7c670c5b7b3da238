"""Least squares for many real signals at once: one Gram matrix, compiled pivots, and the proofs as matrix products."""

from typing import NamedTuple

import numpy as np

from rfbench.solver.arguments.request import Request
from rfbench.solver.arguments.span import Span
from rfbench.solver.inner.engines import kernels
from rfbench.solver.inner.engines.active_set import engine as active_set
from rfbench.solver.inner.engines.active_set import quadratic
from rfbench.solver.model.arrays import Array, row_lengths
from rfbench.solver.tolerances import RIDGE
from rfbench.solver.verdict.evidence import Batch

_MOST_COLUMNS, _MOST_ENTRIES = 4096, 2**23  # so that neither the Gram matrix nor a dense D takes much over 100 MB
# Each pivot reads all n columns, where a solve of its own reads few. And the Gram matrix must pay for itself.
_PIVOT_ENTRIES, _COLUMNS_PER_SIGNAL = 2**19, 100
_STAGES, _WORK = 40, 1e9  # for one signal, and in each stage; see `pivoting.pivot`
_WORK_PER_SECOND = 1e9  # of a slow core. A signal that runs out of work is solved by itself, under the clock


def suits(request: Request, signals: int, span: Span | None) -> bool:
    model, (m, n) = request.model, request.model.D.shape
    if not model.is_lasso or model.D.y_type.kind == "c" or (span is not None and span.has_cone):
        return False
    small = n <= _MOST_COLUMNS and m * n <= _MOST_ENTRIES and min(m, n) * n <= _PIVOT_ENTRIES
    return small and n <= _COLUMNS_PER_SIGNAL * signals


class _Shared(NamedTuple):
    gram: Array
    costs: Array
    one_sided: Array


class BatchSolver:
    """It only reads what it holds, and never calls the user's D again, so threads can share it."""

    def __init__(self, request: Request, span: Span | None) -> None:
        model, n = request.model, request.model.D.shape[1]
        self._span, self._model = span, model
        stages = min(request.progress.max_iter, _STAGES)
        work = min(request.progress.max_seconds * _WORK_PER_SECOND / stages, _WORK)
        self._settings = active_set.kkt_tol(request.tol), active_set.NOISE, RIDGE, work, float(stages)
        self._kernel = kernels.load("small.signals", model.progress)
        self._columns = np.ascontiguousarray(model.D.columns(np.arange(n)))
        self._reduced = span.projected_map(with_basis=False).columns(np.arange(n)) if span else self._columns
        costs = np.ones(n) if model.norm.weights is None else np.where(model.norm.weights, model.norm.weights, 1.0)
        self._shared = _Shared(self._reduced @ self._reduced.T, costs, quadratic.one_sided(model.norm.nonneg))

    def solve(self, Y: Array, sigmas: Array) -> tuple[Batch, Array]:
        """For the rows of Y. With the work of each signal's pivots, in products."""
        span = self._span
        reduced_y = span.without(Y) if span else Y
        G, X = reduced_y @ self._reduced.T, np.zeros((len(Y), len(self._columns)))
        polars = self._model.norm.correlations(G).max(axis=1)
        levels = np.array([row_lengths(reduced_y), sigmas, polars, np.zeros(len(Y))])
        self._kernel.fit_each(*self._shared, G, levels, X, self._settings)
        intercepts, dual_residuals = np.zeros(len(Y)), reduced_y - X @ self._reduced
        if span:
            X[:, span.columns], intercepts = span.fit(Y - X @ self._columns)
            dual_residuals = span.without(dual_residuals)
        X = X.astype(self._model.D.dtype, copy=False)
        evidence = Batch.at(self._model, self._columns, Y, X, intercepts, dual_residuals)
        if span:
            evidence = evidence._replace(values=evidence.values * span.admits(evidence.W))
        return evidence, levels[3] / self._columns.size
