"""Maps made from D without a copy of it: with columns merged, and with a subspace projected out."""

from functools import cached_property
from typing import Any

import numpy as np

from rfbench.solver.model.arrays import Array, as_real, width
from rfbench.solver.model.maps import LinearMap
from rfbench.solver.model.norm import Norm
from rfbench.solver.tolerances import IN_SPAN


class DerivedMap(LinearMap):
    def __init__(self, base: LinearMap, shape: tuple[int, int]) -> None:
        self.base, self.shape, self.spaces, self.signals = base, shape, base.spaces, base.signals
        self.x_type, self.y_type, self.dtype = base.x_type, base.y_type, base.dtype
        self.entries, self.sparse, self.eps, self.rounding = base.entries, base.sparse, base.eps, base.rounding

    @property
    def products(self) -> int:
        return self.base.products

    @products.setter
    def products(self, count: int) -> None:
        self.base.products = count

    def columns(self, indices: Array) -> Array:
        return self.real_rows(indices)[:: width(self.x_type)].view(self.y_type)

    def use_double(self) -> bool:
        return self.base.use_double()


class MergedMap(DerivedMap):
    """D with the column at `slot` replaced by the image of `rest`, scaled to cost what that column does.

    So x can grow and shrink along `rest`, as one unknown. By the triangle inequality it costs no more than it seems to.
    """

    def __init__(self, base: LinearMap, norm: Norm, rest: Array, g: Array) -> None:
        super().__init__(base, base.shape)
        self.sparse, used = False, rest.nonzero()[0]
        if (signed := used[np.broadcast_to(norm.nonneg, rest.size)[used]]).size:
            used = signed  # so that `rest` is never turned round
        self.slot = int(used[norm.correlations(g)[used].argmin()])
        self.value = norm(rest) / (1.0 if norm.weights is None else norm.weights[self.slot])
        self._direction = rest / self.value

    def lifted(self, x: Array) -> Array:
        """As an x of D."""
        whole = x + x[self.slot] * self._direction
        whole[self.slot] = x[self.slot] * self._direction[self.slot]
        return np.asarray(whole)

    def slope(self, g: Array) -> Any:
        return np.vdot(self._direction, g)

    def forward(self, x: Array) -> Array:
        return self.base.forward(self.lifted(x) if x[self.slot] else x)

    def adjoint(self, w: Array) -> Array:
        g = self.base.adjoint(w).copy()
        g[self.slot] = self.slope(g)
        return g

    def real_rows(self, indices: Array) -> Array:
        rows = self.base.real_rows(indices).reshape(indices.size, width(self.x_type), -1)
        for place in (indices == self.slot).nonzero()[0]:
            rows[place] = [as_real(self.base.forward(unit * self._direction)) for unit in (1, 1j)[: rows.shape[1]]]
        return rows.reshape(-1, rows.shape[2])

    def _measure_columns(self) -> Array:
        return self.base.column_lengths


def projected(v: Array, basis: Array) -> Array:
    """One vector or several, less their parts along the orthonormal rows of `basis`, which is in real form."""
    rows = as_real(v).reshape(-1, basis.shape[1])
    return np.asarray((rows - rows.dot(basis.T).dot(basis)).view(v.dtype).reshape(v.shape))


class ProjectedMap(DerivedMap):
    """D projected off `basis`. The columns at `dropped` are zero, and those at `slots` are `own`, in real form.

    The slots are dropped columns, or follow the last one.
    """

    def __init__(self, base: LinearMap, basis: Array, dropped: Array, slots: Array, own: Array) -> None:
        super().__init__(base, (base.shape[0], max(base.shape[1], int(slots.max(initial=0)) + 1)))
        self._basis, self._dropped, self._slots, self._own = basis, dropped, slots, own
        if slots.size:  # the two rows of a complex slot need not differ by the factor i
            self.spaces = self.spaces._replace(real_linear=True)

    def forward(self, x: Array) -> Array:
        given = x.reshape(-1, self.shape[1])[:, : self.base.shape[1]].copy()
        given[:, self._dropped] = 0
        image = projected(self.base.forward(given.ravel()), self._basis)
        return image + self.own_image(x) if self._slots.size else image

    def own_image(self, x: Array) -> Array:
        """That of the entries at the slots."""
        return np.ravel(as_real(x.reshape(-1, self.shape[1])[:, self._slots]).dot(self._own)).view(self.y_type)

    def adjoint(self, w: Array) -> Array:
        rows = as_real(w).reshape(-1, self._basis.shape[1])
        g = np.empty((len(rows), self.shape[1]), self.x_type)
        g[:, : self.base.shape[1]] = self.base.adjoint(projected(w, self._basis)).reshape(len(rows), -1)
        g[:, self._dropped] = 0
        g[:, self._slots] = rows.dot(self._own.T).view(self.x_type)
        return g.ravel()

    def real_rows(self, indices: Array) -> Array:
        size = self._basis.shape[1]
        rows = np.zeros((indices.size, width(self.x_type), size))
        if (is_live := ~self._marks(self._dropped, indices) & (indices < self.base.shape[1])).any():
            given = self.base.real_rows(indices[is_live])
            left = projected(given, self._basis)
            left[np.vecdot(left, left) <= (IN_SPAN * self.eps) ** 2 * np.vecdot(given, given)] = 0
            rows[is_live] = left.reshape(-1, *rows.shape[1:])
        places, own = self._own_among(indices)
        rows[places] = own
        return rows.reshape(-1, size)

    def part(self, indices: Array) -> LinearMap:
        n, (slots, own) = self.base.shape[1], self._own_among(indices)
        dropped = (self._marks(self._dropped, indices) | (indices >= n)).nonzero()[0]
        base = self.base.part(np.minimum(indices, n - 1))
        return ProjectedMap(base, self._basis, dropped, slots, own.reshape(-1, own.shape[2]))

    def sparse_form(self) -> tuple[Any, Array]:
        A = self.base.sparse_form()[0].copy()
        A.data *= ~self._marks(self._dropped, np.arange(A.shape[1])).repeat(np.diff(A.indptr))
        return A, self._basis

    def some_rows(self, rows: slice | Array) -> Array:
        given = self.base.some_rows(rows)
        left = np.zeros((len(given), self.shape[1]))
        np.subtract(given, self._basis[:, rows].T @ self._overlaps, out=left[:, : given.shape[1]])
        left[:, self._dropped] = 0
        left[:, self._slots] = self._own[:, rows].T
        return left

    @cached_property
    def _overlaps(self) -> Array:
        """Of each row of the basis with each column."""
        return np.array([self.base.adjoint(row) for row in self._basis]).reshape(-1, self.base.shape[1])

    def _marks(self, marked: Array, indices: Array) -> Array:
        flags = np.zeros(self.shape[1], bool)
        flags[marked] = True
        return np.asarray(flags[indices])

    def _own_among(self, indices: Array) -> tuple[Array, Array]:
        """Where the slots are among `indices`, and the real rows of each."""
        places = self._marks(self._slots, indices).nonzero()[0]
        own = self._own.reshape(self._slots.size, width(self.x_type), self._basis.shape[1])
        return places, own[self._slots.searchsorted(indices[places])]

    @property
    def rounding_lengths(self) -> Array:
        lengths = np.zeros((self.signals, self.shape[1]))
        lengths[:, : self.base.shape[1]] = self.base.rounding_lengths.reshape(self.signals, -1)
        lengths[:, self._slots] = np.linalg.norm(self._own[:: width(self.x_type)], axis=1)
        return lengths.ravel()
