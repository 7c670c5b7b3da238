"""Columns that are zero in most rows, as those of a blur or a short filter are, though an operator does not say so.

Kept as a sparse matrix, a column costs one product. Its row of the Gram matrix then costs none, with any weights.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from rfbench.solver.model.arrays import Array, length
from rfbench.solver.model.progress import SCATTERED, Progress

# Among k columns with a share d of nonzeros, a row of the Gram matrix takes k·d² multiplications for each row of D.
# With more than this, a fast transform proved quicker.
_MOST_OVERLAP = 4


def are_local(count: int, density: float) -> bool:
    return count * density**2 <= _MOST_OVERLAP


def nonzeros(column: Array, eps: float) -> Array:
    """The places of the entries that are more than rounding."""
    return np.flatnonzero(np.abs(column) > eps * length(column))


class LocalColumns:
    """In real form, and with `size` entries each. `eps` is the rounding of the products that give them."""

    def __init__(self, size: int, eps: float, progress: Progress) -> None:
        from scipy import sparse

        self._sparse, self._eps, self._progress = sparse, eps, progress
        self._hold(sparse.csr_array((0, size)))

    def _hold(self, rows: Any) -> None:
        self._rows, self._transpose = rows, None

    def take_in(self, chunks: Iterable[Array], total: int) -> bool:
        """The rows of each chunk. False as soon as they prove too dense for `total` of their kind."""
        parts = [self._rows]
        for chunk in chunks:
            self._progress.enforce_time()
            parts.append(self._without_rounding(chunk))
            if not are_local(total, sum(part.nnz for part in parts) / sum(math.prod(part.shape) for part in parts)):
                return False
        self._hold(self._sparse.vstack(parts, format="csr"))
        return True

    def _without_rounding(self, rows: Array) -> Any:
        places = [nonzeros(row, self._eps) for row in rows]
        values = np.concatenate([row[own] for row, own in zip(rows, places, strict=True)])
        starts = np.cumsum([0, *(own.size for own in places)])
        return self._sparse.csr_array((values, np.concatenate(places), starts), rows.shape)

    def keep(self, places: Array) -> None:
        self._hold(self._rows[places])

    def forward(self, x: Array) -> Array:
        self._progress.count(self._rows.nnz, SCATTERED)
        return np.asarray(x @ self._rows)

    def adjoint(self, w: Array) -> Array:
        self._progress.count(self._rows.nnz, SCATTERED)
        return np.asarray(self._rows @ w)

    def gram_rows(self, first: int, last: int, weights: Any) -> Array:
        """`weights` is a sparse matrix, or None."""
        if self._transpose is None:
            self._transpose = self._rows.T.tocsr()
        rows = self._rows[first:last] @ weights if weights is not None else self._rows[first:last]
        self._progress.count(np.diff(self._transpose.indptr)[rows.indices].sum(), SCATTERED)
        return np.asarray((rows @ self._transpose).toarray())
