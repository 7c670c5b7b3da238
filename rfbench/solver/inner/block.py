"""A few columns of D, held densely, with their Gram matrix on demand."""

from typing import Any

import numpy as np

from rfbench.solver.model.arrays import Array
from rfbench.solver.model.maps import LinearMap, Spaces

_SPARE = 2**20  # entries kept free, so that few exchanges copy the whole store


class Block(LinearMap):
    """The columns are stored as rows, so that picking some of them reads contiguous memory."""

    def __init__(self, m: int, dtype: np.dtype[Any]) -> None:
        self._store = self._rows = np.empty((0, m), dtype)
        self._gram: Array | None = None
        super().__init__(self._rows.T, Spaces.of(dtype, dtype), dtype)

    def _forward(self, x: Array) -> Array:
        return x.dot(self._rows)  # type: ignore[no-any-return]

    def _adjoint(self, w: Array) -> Array:
        return self._rows.dot(w.conj()).conj()  # type: ignore[no-any-return]

    # A block needs none of the conversions and counting that D gets.
    forward, adjoint = _forward, _adjoint

    def columns(self, indices: Array) -> Array:
        return self._rows.take(indices, axis=0)

    def gram(self, indices: Array) -> Array:
        """AᴴA for the columns A at `indices`, as a new array."""
        if self._gram is None:
            self._gram = self._rows.conj() @ self._rows.T
        return self._gram.take(indices, axis=0).take(indices, axis=1)

    def forget_gram(self) -> None:
        self._gram = None

    def exchange(self, keep: Array, new: Array) -> Array:
        """Keep the columns marked in `keep`, and append the `new` ones. Returns the old places of the kept.

        The last columns move into the gaps, so that most stay where they are.
        """
        order = keep.nonzero()[0]
        k, total = order.size, order.size + len(new)
        if k < keep.size:
            gaps = (~keep[:k]).nonzero()[0]
            movers, order = order[k - gaps.size :], np.arange(k)
            order[gaps] = movers
            self._store[gaps] = self._store[movers]
        if total > len(self._store):
            self._store = np.empty((total + min(total, _SPARE // new.shape[1]), new.shape[1]), self._store.dtype)
            self._store[:k] = self._rows[:k]
        self._store[k:total] = new
        self._rows, self.shape = self._store[:total], (new.shape[1], total)
        if self._gram is not None:
            gram = np.empty((total, total), self._store.dtype)
            gram[:k, :k] = self._gram if k == keep.size else self.gram(order)
            gram[k:] = new.conj() @ self._rows.T
            gram[:k, k:] = gram[k:, :k].conj().T
            self._gram = gram
        return order
