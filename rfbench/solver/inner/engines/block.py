"""A few columns of D in real numbers, with their Gram matrix on demand.

They are stored as an array. Where that would dwarf an operator or a sparse matrix, they are kept sparse if they are
local (`local.py`), and else not at all: Dᴴ(D·eⱼ) is a whole row of the Gram matrix.
"""

from typing import Any

import numpy as np

from rfbench.solver.inner.engines.curvature import Curvature
from rfbench.solver.inner.engines.local import LocalColumns
from rfbench.solver.model.arrays import Array, as_real, spread, width
from rfbench.solver.model.maps import LinearMap
from rfbench.solver.model.progress import BLOCKED, Progress

_MOST_STORED = 2**22  # entries of the columns of a sparse matrix or an operator
_SPARE = 2**20  # a store grows fivefold, but by no more entries than this
AT_ONCE, _GRAM_AT_ONCE = 2**22, 2**31  # entries of new columns, and multiplications, between two looks at the clock


def is_stored(D: LinearMap, columns: int) -> bool:
    size = columns * width(D.x_type) * D.shape[0] * width(D.y_type)
    return size <= _MOST_STORED or D.is_array or D.signals > 1


class Block(LinearMap):
    """The columns are stored as rows, so that picking some of them reads contiguous memory.

    A complex entry of x has two, for its real and its imaginary part. So D may be linear over the reals only.
    """

    def __init__(self, D: LinearMap, progress: Progress, always_stored: bool = False) -> None:
        self.lender: Block | None = None  # whose rows are copied, which is far quicker than fetching them from D
        self.x_type, self.y_type, self.signals = D.x_type, D.y_type, D.signals
        self.D, self.progress, self._parts, self._m = D, progress, width(D.x_type), D.shape[0] * width(D.y_type)
        self._always_stored, self.stored, self._chunk = always_stored, True, AT_ONCE // self._m + 1
        self._store = self._gram = np.empty((0, self._m))  # the real form Aᵀ, and AᵀWA, with room to grow
        self._single = np.empty((0, self._m), np.float32)
        self._in_gram, self._known_lengths = 0, np.empty(0)
        self.weights: Curvature | None = None  # W
        self._weight_matrix: Any = None  # the same, for local columns
        self.local: LocalColumns | None = None
        self._hold(np.empty(0, np.intp))

    def _hold(self, indices: Array) -> None:
        self.indices, self.shape, self.unknowns = indices, (self.D.shape[0], indices.size), self._parts * indices.size
        self.all_rows = self._store[: self.unknowns]
        self._part = self.D.part(indices) if self.D.sparse and not (self.stored or self.local) else None

    def forward(self, x: Array) -> Array:
        if self.local:
            return self.local.forward(as_real(x)).view(self.y_type)
        if not self.stored:
            return self._part.forward(x) if self._part else self.D.forward(spread(x, self.indices, self.D.shape[1]))
        self._count_product()
        if self.signals == 1:
            return as_real(x).dot(self.all_rows).view(self.y_type)  # type: ignore[no-any-return]
        return np.ravel(as_real(x).reshape(self.signals, -1) @ self.all_rows).view(self.y_type)

    def adjoint(self, w: Array) -> Array:
        if self.local:
            return self.local.adjoint(as_real(w)).view(self.x_type)
        if not self.stored:
            return self._part.adjoint(w) if self._part else self.D.adjoint(w).take(self.indices)
        self._count_product()
        if self.signals == 1:
            return self.all_rows.dot(as_real(w)).view(self.x_type)  # type: ignore[no-any-return]
        return np.ravel(as_real(w).reshape(self.signals, -1) @ self.all_rows.T).view(self.x_type)

    def _count_product(self) -> None:
        self.progress.count(self.signals * self.all_rows.size, max(1 / self.signals, BLOCKED))

    def columns(self, indices: Array) -> Array:
        return self.rows(self._parts * indices).view(self.y_type)

    def places(self, indices: Array) -> Array:
        """The rows that hold the columns at `indices`."""
        return indices if self._parts == 1 else (self._parts * indices[:, None] + np.arange(self._parts)).ravel()

    def rows(self, places: Array) -> Array:
        """A copy of them."""
        if self.stored:
            return self.all_rows.take(places, axis=0)
        return np.array([as_real(self._image(place)) for place in places]).reshape(-1, self._m)

    def _image(self, place: int) -> Array:
        return self.forward(np.eye(1, self.unknowns, place)[0].view(self.x_type))

    @property
    def column_lengths(self) -> Array:
        if not self.stored:
            return np.asarray(self.D.column_lengths[self.indices])
        if self._known_lengths.size < self.shape[1]:
            new = self.all_rows.reshape(self.shape[1], -1)[self._known_lengths.size :]
            self._known_lengths = np.concatenate([self._known_lengths, np.sqrt(np.vecdot(new, new))])
        return self._known_lengths if self.signals == 1 else np.tile(self._known_lengths, self.signals)

    def weigh(self, weights: Curvature | None) -> None:
        if weights is not self.weights:
            self.weights, self._in_gram = weights, 0
            self._weight_matrix = weights.as_matrix() if weights and self.local else None

    def gram(self) -> Array:
        """A matrix whose top left corner is AᵀWA. Only the part for new columns is computed."""
        done, total = self._in_gram, self.unknowns
        if total > len(self._gram):
            old, self._gram = self._gram, np.empty([self._room(total, total)] * 2)
            self._gram[:done, :done] = old[:done, :done]
        step = self._parts * (self._chunk if self.local else _GRAM_AT_ONCE // (self._parts * self._m * total + 1) + 1)
        for first in range(done, total, step):
            self.progress.enforce_time()
            last = min(first + step, total)
            self._gram[:last, first:last] = part = self._gram_columns(first, last)
            self._gram[first:last, :first], self._in_gram = part[:first].T, last
        return self._gram

    def gram_of(self, rows: Array) -> Array:
        """Of some of its rows, which may be weighted. Symmetry saves half of the work."""
        self.progress.count(rows.size * len(rows) / 2, BLOCKED)
        return np.asarray(rows @ rows.T)

    def _gram_columns(self, first: int, last: int) -> Array:
        if self.local:
            return self.local.gram_rows(first, last, self._weight_matrix)[:, :last].T
        if not self.stored:
            return self._gram_rows_by_products(first, last)[:, :last].T
        rows = self.all_rows[:last]
        if self.weights and not first:
            return self.gram_of(self.weights.weighted(rows.copy()))
        self.progress.count(last * (last - first) * self._m, BLOCKED)
        return np.asarray(rows.dot(as_real(self._weighted(rows[first:].view(self.y_type))).T))

    def _gram_rows_by_products(self, first: int, last: int) -> Array:
        """If all is linear over the complex numbers, an imaginary part's row is i times that of the real part."""
        units = [1, 1j] if self._parts == 2 and not (self.weights or self.D.spaces.real_linear) else [1]
        rows = [self.adjoint(self._weighted(self._image(place))) for place in range(first, last, len(units))]
        return as_real(np.array([unit * row for row in rows for unit in units]))

    def _weighted(self, v: Array) -> Array:
        return self.weights.times(v) if self.weights else v

    def _room(self, rows: int, length: int) -> int:
        return min(rows + min(4 * rows, _SPARE // max(length, rows)), self._parts * self.D.shape[1])

    def append(self, indices: Array) -> None:
        if not indices.size:
            return
        count = self.shape[1] + indices.size
        if self.stored and not (self._always_stored or is_stored(self.D, count)):
            self._give_up_store(count)
        chunks = [indices[first : first + self._chunk] for first in range(0, indices.size, self._chunk)]
        if self.stored:
            self._append_to_store(chunks, count)
            return
        if self.local and not self.local.take_in(map(self.D.real_rows, chunks), self._parts * count):
            self.local = None
        self._hold(np.concatenate([self.indices, indices]))

    def _give_up_store(self, count: int) -> None:
        self.weigh(None)  # new weights may be too dear to have often, and early ones are worse than none
        self.gram()  # while that takes no products
        local = LocalColumns(self._m, self.D.eps, self.progress)
        self.local = local if not self.unknowns or local.take_in([self.all_rows], self._parts * count) else None
        self.stored, self._store = False, np.empty((0, self._m))

    def _append_to_store(self, chunks: list[Array], count: int) -> None:
        if self._parts * count > len(self._store):
            self._store = np.empty((self._room(self._parts * count, self._m), self._m))
            self._store[: self.unknowns] = self.all_rows
        for new in chunks:
            self.progress.enforce_time()
            self._store[self.unknowns :][: self._parts * new.size] = self._fetched(new)
            self._hold(np.concatenate([self.indices, new]))

    def room_in_single_precision(self) -> Array:
        """For a copy of its rows. It is kept, as the system is slow to hand out fresh memory."""
        if self._single.shape != self._store.shape:
            self._single = np.empty(self._store.shape, np.float32)
        return self._single[: self.unknowns]

    def _fetched(self, indices: Array) -> Array:
        lender = self.lender
        if not (lender and lender.stored and lender.D is self.D and lender.indices.size):
            return self.D.real_rows(indices)
        held = spread(np.arange(1, lender.indices.size + 1), lender.indices, self.D.shape[1])[indices] - 1
        rows = lender.rows(self.places(np.maximum(held, 0)))
        if (lacking := (held < 0).nonzero()[0]).size:
            rows[self.places(lacking)] = self.D.real_rows(indices[lacking])
        return rows

    def keep(self, marked: Array) -> None:
        """Drop the other columns. The last move into the gaps, so most stay where they are."""
        kept = marked.nonzero()[0]
        gaps, order = (~marked[: kept.size]).nonzero()[0], np.arange(kept.size)
        order[gaps] = kept[kept.size - gaps.size :]
        sources, gaps, total = self.places(order[gaps]), self.places(gaps), self._parts * kept.size
        has_lengths, has_gram = self._known_lengths.size == marked.size, self._in_gram == self.unknowns
        self._known_lengths = self._known_lengths[order] if has_lengths else self._known_lengths[:0]
        if self.stored:
            self._store[gaps] = self._store[sources]
        if self.local:
            self.local.keep(self.places(order))
        if has_gram:
            self._gram[gaps, : self._in_gram] = self._gram[sources, : self._in_gram]
            self._gram[:total, gaps] = self._gram[:total, sources]
        self._in_gram = total * has_gram
        self._hold(self.indices[order])
