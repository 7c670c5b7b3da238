"""A block in single precision, for gradient steps: on a large block they wait for memory, and this halves it.

Only changes from the start of a round are multiplied in single precision, and the round ends with a product in double.
So the error is a share of the round's progress, and any accuracy is reached: iterative refinement (Wilkinson, 1963).
"""

import numpy as np

from rfbench.solver.inner.engines.block import Block
from rfbench.solver.model.arrays import Array, as_real, length, width
from rfbench.solver.model.maps import LinearMap
from rfbench.solver.model.point import Point

FEWEST_ENTRIES = 2**19  # a smaller block stays in the cache


class RoughBlock(LinearMap):
    def __init__(self, block: Block, start: Point) -> None:
        self._block, self._start = block, start
        self.shape, self.x_type, self.y_type, self.signals = block.shape, block.x_type, block.y_type, block.signals
        self._lengths = block.column_lengths
        # Columns and vectors are scaled to length 1, as single precision has a narrow range too.
        lengths = self._lengths[: block.shape[1]].repeat(width(block.x_type))
        self._scales = np.where(lengths, lengths, 1.0)
        self._rows = block.room_in_single_precision()
        np.divide(block.all_rows, self._scales[:, None], out=self._rows, casting="same_kind")

    def forward(self, x: Array) -> Array:
        return self._times(as_real(x).reshape(self.signals, -1) * self._scales, self._rows).ravel().view(self.y_type)

    def adjoint(self, w: Array) -> Array:
        change = self._times(as_real(w - self._start.w).reshape(self.signals, -1), self._rows.T) * self._scales
        return np.asarray(self._start.g + change.ravel().view(self.x_type))

    def _times(self, vectors: Array, matrix: Array) -> Array:
        self._block.progress.count(len(vectors) * matrix.size, 0.5 / len(vectors))
        size = length(vectors.ravel()) or 1.0
        units = (vectors / size).astype(np.float32)
        return np.multiply((units[0] if len(units) == 1 else units) @ matrix, size, dtype=float)

    def columns(self, indices: Array) -> Array:
        return self._block.columns(indices)

    def residual(self, x: Array) -> Array:
        """In double precision."""
        return np.asarray(self._start.r - self._block.forward(x - self._start.x))
