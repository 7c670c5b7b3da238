"""The space that the free columns of D span, together with the constant of an intercept."""

import numpy as np

from rfbench.solver.model.arrays import Array, as_real, length, random_vector, row_lengths, width
from rfbench.solver.model.derived import ProjectedMap, projected
from rfbench.solver.model.maps import LinearMap
from rfbench.solver.model.norm import Norm
from rfbench.solver.model.point import Model
from rfbench.solver.tolerances import DEPENDENT, FLAT_GRADIENT


class Span:
    """A free entry that must not be negative spans only a cone, so it has no part in the `basis`."""

    def __init__(self, D: LinearMap, norm: Norm, intercept: bool) -> None:
        n = D.shape[1]
        free = np.zeros(n, bool) if norm.free is None else norm.free[:n]
        one_sided = norm.nonneg if isinstance(norm.nonneg, bool) else norm.nonneg[:n]
        self._D, self.columns = D, (free & np.logical_not(one_sided)).nonzero()[0]
        constants = np.array([1, 1j][: width(D.y_type) * intercept], D.y_type)
        rows = np.vstack([D.real_rows(self.columns), as_real(np.outer(constants, D.constant))])
        self._units, lengths = _normalised(rows)
        self._cone = _normalised(D.real_rows((free & one_sided).nonzero()[0])[:: width(D.x_type)])[0]
        left, values, right = np.linalg.svd(self._units.T, full_matrices=False)
        rank = int(np.count_nonzero(values > DEPENDENT * D.eps * values.max(initial=0)))
        self.basis = np.ascontiguousarray(left.T[:rank])
        self._coefficients = right[:rank] / values[:rank, None] / lengths  # of the columns, for each row of the basis
        self._within, self._length = self._columns_within()

    @classmethod
    def of(cls, model: Model, intercept: bool) -> "Span | None":
        """None if nothing is free."""
        return cls(model.D, model.norm, intercept) if intercept or model.norm.free is not None else None

    @property
    def has_cone(self) -> bool:
        return bool(self._cone.size)

    def projected_map(self, with_basis: bool) -> ProjectedMap:
        """D without this space. `with_basis` appends columns that span it, as long as the others are."""
        D, parts, n = self._D, width(self._D.x_type), self._D.shape[1]
        basis = self.basis if with_basis else self.basis[:0]
        own = self._length * np.pad(basis, [(0, -len(basis) % parts), (0, 0)])
        return ProjectedMap(D, self.basis, self._within, n + np.arange(len(own) // parts), own)

    def _columns_within(self) -> tuple[Array, float]:
        """Those that lie in this space, of which a projection would leave only rounding; and the others' length."""
        D, rng = self._D, np.random.default_rng(0)  # a fixed seed keeps the answer repeatable
        without = ProjectedMap(D, self.basis, self.columns, np.empty(0, np.intp), self.basis[:0])
        left = without.adjoint(probe := random_vector(rng, D.shape[0], D.y_type))
        suspects = (np.abs(left) < D.eps**0.5 * np.abs(D.adjoint(probe))).nonzero()[0]
        within = [j for j in suspects if not without.real_rows(np.array([j])).any()]
        return np.union1d(self.columns, within).astype(np.intp), length(left) / left.size**0.5 or 1.0

    def without(self, v: Array) -> Array:
        """The second projection removes what the first left of a large part along the space."""
        return projected(projected(v, self.basis), self.basis)

    def fit(self, v: Array) -> tuple[Array, Array]:
        """The free entries and the intercept that fit v by least squares, with a row for each signal."""
        fitted = as_real(v).reshape(-1, self.basis.shape[1]).dot(self.basis.T).dot(self._coefficients)
        entries, constant = np.hsplit(fitted, [self.columns.size * width(self._D.x_type)])
        return entries.copy().view(self._D.x_type), constant.copy().view(self._D.y_type).sum(axis=1)

    def admits(self, w: Array) -> Array:
        """For each signal's w, whether no free entry could lower the misfit. Only then is w a dual point."""
        rows = as_real(w).reshape(-1, self.basis.shape[1])
        slopes = np.hstack([np.abs(rows.dot(self._units.T)), rows.dot(self._cone.T)]).max(axis=1, initial=0)
        sizes = length(w) if self._D.signals > 1 else row_lengths(rows)
        return np.asarray(slopes <= FLAT_GRADIENT * self._D.rounding * sizes)


def _normalised(rows: Array) -> tuple[Array, Array]:
    lengths = row_lengths(rows)
    lengths[lengths == 0] = 1.0
    return rows / lengths[:, None], lengths
