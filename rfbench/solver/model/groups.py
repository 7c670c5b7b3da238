"""The norm of the group lasso (Yuan and Lin, 2006). Signals with one support are groups too: the rows of x."""

import numpy as np

from rfbench.solver.model.arrays import Array
from rfbench.solver.model.norm import Norm


class GroupNorm(Norm):
    """`labels` has the group of each entry, as a number below `groups`."""

    def __init__(self, labels: Array, groups: int, weights: Array | None, nonneg: bool | Array) -> None:
        self._labels, self._groups = labels, groups
        super().__init__(weights, nonneg)

    def group_sums(self, values: Array) -> Array:
        return np.bincount(self._labels, values, self._groups)

    def group_sizes(self, x: Array) -> Array:
        return np.sqrt(self.group_sums(x.real**2 + x.imag**2 if x.dtype.kind == "c" else x * x))

    def to_entries(self, values: Array) -> Array:
        return values.take(self._labels)

    def labels(self, indices: Array) -> Array:
        return self._labels.take(indices)

    def whole(self, columns: Array, n: int) -> Array:
        marked = np.zeros(self._groups, bool)
        marked[self._labels[columns]] = True
        return marked[self._labels[:n]].nonzero()[0]

    def restrict(self, indices: Array) -> "GroupNorm":
        present = np.zeros(self._groups, bool)
        present[labels := self._labels[indices]] = True
        weights = None if self.group_weights is None else self.group_weights[present]
        return GroupNorm((present.cumsum() - 1)[labels], int(present.sum()), weights, self._nonneg_on(indices))

    def extended(self, dropped: Array, n: int, count: int) -> "GroupNorm":
        labels = np.pad(self._labels.reshape(-1, n), [(0, 0), (0, count)], constant_values=self._groups)
        labels[:, dropped] = self._groups + 1
        weights = np.append(np.ones(self._groups) if self.group_weights is None else self.group_weights, [0.0, 1.0])
        whole = GroupNorm(labels.ravel(), weights.size, weights, self._nonneg_extended(len(labels), n, count))
        return whole.restrict(np.arange(labels.size))  # without the groups that are now empty
