"""A tall table as one block: all its columns, with their Gram matrix from a single pass over its rows, and no copy."""

import numpy as np

from rfbench.solver.inner.engines.block import Block
from rfbench.solver.inner.engines.curvature import Curvature
from rfbench.solver.model.arrays import IN_CACHE, Array
from rfbench.solver.model.maps import LinearMap
from rfbench.solver.model.progress import BLOCKED, Progress

_FEWEST_ENTRIES = 2**21  # a smaller D is copied in no time
_MOST_COLUMNS = 500  # their Gram matrix takes as long as 25 products, which is what a working set would cost


def is_table(D: LinearMap) -> bool:
    is_real_array = D.is_array and "c" not in (D.x_type.kind, D.y_type.kind)
    return is_real_array and D.shape[1] <= _MOST_COLUMNS and D.shape[0] * D.shape[1] >= _FEWEST_ENTRIES


class TableBlock(Block):
    def __init__(self, D: LinearMap, progress: Progress) -> None:
        super().__init__(D, progress)
        self.stored, self._plain = False, np.empty(0)
        self._hold(np.arange(D.shape[1]))

    @property
    def column_lengths(self) -> Array:
        return np.sqrt(self._unweighted().diagonal())

    def gram(self) -> Array:
        if self.weights is None:
            return self._unweighted()
        if not self._in_gram:
            self._gram, self._in_gram = self._summed(self.weights), self.unknowns
        return self._gram

    def rows(self, places: Array) -> Array:
        return self.D.real_rows(places)

    def _unweighted(self) -> Array:
        if not self._plain.size:
            self._plain = self._summed(None)
        return self._plain

    def _summed(self, weights: Curvature | None) -> Array:
        (m, n), gram = self.shape, np.zeros((self.unknowns, self.unknowns))
        height = max(IN_CACHE // n, n)
        for first in range(0, m, height):
            self.progress.enforce_time()
            rows = self.D.some_rows(part := slice(first, first + height))
            if weights is not None:
                rows = rows * np.sqrt(weights.radial[part, None])
            gram += rows.T @ rows
        self.progress.count(m * n * n / 2, BLOCKED)
        return gram
