"""The entries of x among which a selection is made, as the real unknowns of a problem of least squares."""

import numpy as np

from rfbench.solver.arguments.presolve import Solution
from rfbench.solver.arguments.span import Span
from rfbench.solver.model.arrays import Array, as_real, spread, width
from rfbench.solver.model.maps import LinearMap, cast
from rfbench.solver.model.norm import L1Norm
from rfbench.solver.model.point import Model
from rfbench.solver.selection.autoregression import Precision
from rfbench.solver.selection.elimination import FREE

_BATCH = 2**19  # entries of the columns that are held at a time


def largest_groups(model: Model, x: Array, most: int) -> Array:
    """The entries of the free groups, and then of those that add most to Dx, up to `most` real unknowns in all."""
    norm = model.norm
    effects = norm.sizes(x * model.D.column_lengths)
    effects = effects if norm.free is None else np.where(norm.free, np.inf, effects)
    entries = np.flatnonzero((effects > 0) & ((x != 0) | np.logical_not(norm.nonneg)))
    entries = entries[np.argsort(-effects[entries], kind="stable")]
    if entries.size <= (count := most // width(x.dtype)):
        return entries
    return np.asarray(entries[effects[entries] > min(effects[entries[count]], np.finfo(float).max)])


class Candidates:
    """Beside an intercept the columns are centred, or a large mean would drown them in the Gram matrix."""

    def __init__(self, model: Model, entries: Array, intercept: bool) -> None:
        self._model, self._span = model, Span(model.D, L1Norm(), True) if intercept else None
        self._D: LinearMap = self._span.projected_map(with_basis=True) if self._span else model.D
        self.y = self._span.without(model.y) if self._span else model.y
        norm, n, parts = model.norm, model.D.shape[1], width(model.D.x_type)
        self._columns, constants = np.append(entries, np.arange(n, self._D.shape[1])), self._D.shape[1] - n
        labels = norm.labels(entries) if norm.free is None else np.where(norm.free[entries], FREE, norm.labels(entries))
        self.labels = np.append(labels, [FREE] * constants).astype(int).repeat(parts)
        self.is_one_sided = (
            np.append(np.broadcast_to(norm.nonneg, n)[entries], [False] * constants).astype(bool).repeat(parts)
        )
        # An entry that must not be negative has no imaginary part.
        self.unknowns = np.flatnonzero(~(self.is_one_sided & (np.arange(self.labels.size) % parts == 1)))

    def normal_equations(self, precision: Precision) -> tuple[Array, Array]:
        """The Gram matrix and the moments. The columns are never held together, as the rows may be many."""
        D, columns = self._D, self._columns
        if not columns.size:
            return np.empty((0, 0)), np.empty(0)
        D, columns = (D, columns) if D.is_operator else (D.part(columns), np.arange(columns.size))

        def products(vectors: Array) -> Array:
            images = D.adjoint(precision.times(vectors).ravel()).reshape(len(vectors), -1)
            return as_real(images.take(columns, axis=1))

        batches = np.array_split(columns, min(columns.size * max(D.shape) // _BATCH + 1, columns.size))
        gram = np.vstack([products(np.ascontiguousarray(D.real_rows(batch)).view(D.y_type)) for batch in batches])
        return gram, products(self.y[None])[0]

    def as_x(self, unknowns: Array, values: Array) -> Array:
        """With an entry for each of the user's columns."""
        return self._whole(unknowns, values)[: self._model.D.shape[1]]

    def residual(self, unknowns: Array, values: Array) -> Array:
        return np.asarray(self.y - self._D.forward(self._whole(unknowns, values)))

    def solution(self, unknowns: Array, values: Array) -> Solution:
        D, x = self._model.D, self.as_x(unknowns, values).astype(self._model.D.dtype)
        if not self._span:
            return Solution(x, None)
        rest = self._model.y - D.forward_afresh(cast(x, D.x_type)) - self.residual(unknowns, values)
        return Solution(x, self._span.fit(rest)[1])

    def _whole(self, unknowns: Array, values: Array) -> Array:
        entries = spread(values, unknowns, self.labels.size).view(self._D.x_type)
        return spread(entries, self._columns, self._D.shape[1])
