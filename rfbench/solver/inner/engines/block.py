"""A few columns of D, held densely in real numbers, with their Gram matrix on demand."""

import numpy as np

from rfbench.solver.model.arrays import Array, as_real, width
from rfbench.solver.model.maps import LinearMap

_SPARE_SHARE, _SPARE = 4, 2**20  # the store has so many times its rows to spare, but no more entries than this


class Block(LinearMap):
    """The columns are stored as rows, so that picking some of them reads contiguous memory.

    A complex entry of x has two, for its real and its imaginary part. So D may be linear over the reals only.
    """

    def __init__(self, D: LinearMap) -> None:
        self.x_type, self.y_type, self.shape, self.signals = D.x_type, D.y_type, (D.shape[0], 0), D.signals
        self._parts, self._most = width(D.x_type), D.shape[1] * width(D.x_type)
        self._store = self.rows = np.empty((0, D.shape[0] * width(D.y_type)))  # the real form Aᵀ
        self._gram, self._in_gram = self._store, 0
        self._known_lengths: Array = self._store[:, 0]

    def forward(self, x: Array) -> Array:
        if self.signals == 1:
            return as_real(x).dot(self.rows).view(self.y_type)  # type: ignore[no-any-return]
        return np.ravel(as_real(x).reshape(self.signals, -1) @ self.rows).view(self.y_type)

    def adjoint(self, w: Array) -> Array:
        if self.signals == 1:
            return self.rows.dot(as_real(w)).view(self.x_type)  # type: ignore[no-any-return]
        return np.ravel(as_real(w).reshape(self.signals, -1) @ self.rows.T).view(self.x_type)

    def columns(self, indices: Array) -> Array:
        return self.rows.take(self._parts * indices, axis=0).view(self.y_type)

    @property
    def column_lengths(self) -> Array:
        if self._known_lengths.size < self.shape[1]:
            new = self.rows.reshape(self.shape[1], -1)[self._known_lengths.size :]
            self._known_lengths = np.concatenate([self._known_lengths, np.sqrt(np.vecdot(new, new))])
        return self._known_lengths if self.signals == 1 else np.tile(self._known_lengths, self.signals)

    def places(self, indices: Array) -> Array:
        """The rows that hold the columns at `indices`."""
        return indices if self._parts == 1 else (self._parts * indices[:, None] + np.arange(self._parts)).ravel()

    def gram(self) -> Array:
        """A matrix whose top left corner is AᵀA. Only the part for new columns is computed."""
        done, total = self._in_gram, len(self.rows)
        if total > len(self._gram):
            old, self._gram = self._gram, np.empty((len(self._store), len(self._store)))
            if done:
                self._gram[:done, :done] = old[:done, :done]
        if done < total:
            self._gram[:total, done:total] = part = self.rows.dot(self.rows[done:].T)
            if done:
                self._gram[done:total, :done] = part[:done].T
            self._in_gram = total
        return self._gram

    def append(self, new: Array) -> None:
        """`new` is as `LinearMap.real_rows` gives it."""
        k, m = self.rows.shape
        total = k + len(new)
        if total > len(self._store):
            self._store = np.empty((min(total + min(_SPARE_SHARE * total, _SPARE // max(m, total)), self._most), m))
            if k:
                self._store[:k] = self.rows
        self._store[k:total] = new
        self.rows, self.shape = self._store[:total], (self.shape[0], total // self._parts)

    def keep(self, marked: Array) -> Array:
        """Drop the other columns, and return the old places of these. The last move into the gaps, so most stay."""
        kept = marked.nonzero()[0]
        gaps, order = (~marked[: kept.size]).nonzero()[0], np.arange(kept.size)
        order[gaps] = kept[kept.size - gaps.size :]
        sources, gaps, total = self.places(order[gaps]), self.places(gaps), self._parts * kept.size
        self._known_lengths = (
            self._known_lengths[order] if self._known_lengths.size == marked.size else self._known_lengths[:0]
        )
        self._store[gaps] = self._store[sources]
        if self._in_gram == len(self.rows):
            self._gram[gaps, : self._in_gram] = self._gram[sources, : self._in_gram]
            self._gram[:total, gaps] = self._gram[:total, sources]
        self._in_gram = total if self._in_gram == len(self.rows) else 0
        self.rows, self.shape = self._store[:total], (self.shape[0], kept.size)
        return order
