"""A few columns of D, held densely, with their Gram matrix on demand."""

import numpy as np

from rfbench.solver.arrays import Array
from rfbench.solver.maps import LinearMap


class Block(LinearMap):
    """The columns are the rows of `rows`, so that picking some of them reads contiguous memory."""

    def __init__(self, rows: Array, gram: Array | None = None) -> None:
        super().__init__(rows.T, rows.dtype, rows.dtype)
        self.rows, self._gram = rows, gram
        self.entries = rows.size

    def _forward(self, x: Array) -> Array:
        return x.dot(self.rows)  # type: ignore[no-any-return]

    def _adjoint(self, w: Array) -> Array:
        return self.rows.dot(w.conj()).conj()  # type: ignore[no-any-return]

    # A block needs none of the conversions and counting that D gets.
    forward, adjoint = _forward, _adjoint

    def columns(self, indices: Array) -> Array:
        return self.rows.take(indices, axis=0)

    def gram(self, indices: Array) -> Array:
        """AᴴA for the columns A at `indices`, as a new array."""
        if self._gram is None:
            self._gram = self.rows.conj() @ self.rows.T
        return self._gram.take(indices, axis=0).take(indices, axis=1)

    def forget_gram(self) -> None:
        self._gram = None

    def exchanged(self, keep: Array, new: Array) -> "Block":
        """The columns at `keep` followed by the `new` ones. Known inner products carry over."""
        k = keep.size
        if not k:
            return Block(np.ascontiguousarray(new))
        rows = np.empty((k + len(new), self.shape[0]), self.rows.dtype)
        self.rows.take(keep, axis=0, out=rows[:k], mode="clip")
        rows[k:] = new
        if self._gram is None:
            return Block(rows)
        gram = np.empty((len(rows), len(rows)), rows.dtype)
        gram[:k, :k] = self.gram(keep)
        gram[k:] = rows[k:].conj() @ rows.T
        gram[:k, k:] = gram[k:, :k].conj().T
        return Block(rows, gram)
