"""Which rows of D and y count, and how much: masks, folds and `yerr`. Losses and engines know of none of these."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rfbench.solver.model.arrays import Array, as_real
from rfbench.solver.model.derived import DerivedMap
from rfbench.solver.model.maps import LinearMap


@dataclass(frozen=True, eq=False)
class Rows:
    """Of `count` rows, those at `kept`, each divided by its entry of `divisors`. None stands for all, and for 1."""

    count: int
    kept: Array | None = None
    divisors: Array | None = None

    @classmethod
    def without(cls, hidden: Array, divisors: Array | None = None) -> "Rows":
        """Both have an entry for each of all rows."""
        kept = np.flatnonzero(~hidden)
        return cls(hidden.size, kept if hidden.any() else None, None if divisors is None else divisors[kept])

    @property
    def places(self) -> Array:
        return np.arange(self.count) if self.kept is None else self.kept

    @property
    def undivided(self) -> "Rows":
        return Rows(self.count, self.kept)

    @property
    def change_nothing(self) -> bool:
        return self.kept is None and self.divisors is None

    def taken(self, y: Array) -> Array:
        """From a value for each of all rows. Several such vectors may stand end to end."""
        y = y.reshape(-1, self.count)
        y = y if self.kept is None else y.take(self.kept, axis=1)
        return np.ravel(y if self.divisors is None else y / self.divisors)

    def adjoint(self, w: Array) -> Array:
        """Of `taken`."""
        return self.spread(w if self.divisors is None else np.ravel(w.reshape(-1, self.divisors.size) / self.divisors))

    def spread(self, values: Array) -> Array:
        """From a value for each row that is kept. The others get 0."""
        if self.kept is None:
            return values
        whole = np.zeros((values.size // self.kept.size, self.count), values.dtype)
        whole[:, self.kept] = values.reshape(len(whole), -1)
        return whole.ravel()


class RowMap(DerivedMap):
    """The `rows` of D, without a copy of it."""

    def __init__(self, base: LinearMap, rows: Rows) -> None:
        super().__init__(base, (rows.places.size, base.shape[1]))
        self.rows = rows

    @cached_property
    def constant(self) -> Array:
        return self.rows.taken(self.base.constant)

    def forward(self, x: Array) -> Array:
        return self.rows.taken(self.base.forward(x))

    def adjoint(self, w: Array) -> Array:
        return self.base.adjoint(self.rows.adjoint(w))

    def forward_afresh(self, x: Array) -> Array:
        return self.rows.taken(self.base.forward_afresh(x))

    def adjoint_afresh(self, w: Array) -> Array:
        return self.base.adjoint_afresh(self.rows.adjoint(w))

    def real_rows(self, indices: Array) -> Array:
        columns = np.ascontiguousarray(self.base.real_rows(indices)).view(self.y_type)
        return as_real(self.rows.taken(columns).reshape(len(columns), self.shape[0]))

    def part(self, indices: Array) -> LinearMap:
        return RowMap(self.base.part(indices), self.rows)

    def some_rows(self, rows: slice | Array) -> Array:
        given = self.base.some_rows(rows if self.rows.kept is None else self.rows.kept[rows])
        return given if self.rows.divisors is None else given / self.rows.divisors[rows, None]

    def sparse_form(self) -> tuple[Any, Array]:
        A, basis = self.base.sparse_form()
        A, basis = A[self.rows.places], self.rows.taken(basis).reshape(len(basis), self.shape[0])
        if self.rows.divisors is not None:
            A.data = A.data / self.rows.divisors[A.indices]
        return A, np.linalg.qr(basis.T)[0].T

    def column_squares(self, row_weights: Array) -> Array:
        divisors = 1.0 if self.rows.divisors is None else self.rows.divisors
        return self.base.column_squares(self.rows.spread(row_weights / divisors**2))

    @property
    def rounding_lengths(self) -> Array:
        return self.base.rounding_lengths if self.rows.divisors is None else self.column_lengths

    def _measure_columns(self) -> Array:
        """Exact for a matrix whose rows are divided, as the rounding of its products is judged by them."""
        if self.is_operator or self.rows.divisors is None:
            return super()._measure_columns()
        return np.tile(np.sqrt(self.column_squares(np.ones(self.shape[0]))), self.signals)
