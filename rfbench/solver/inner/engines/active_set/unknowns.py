"""The real unknowns of a model with groups, as its Newton steps take them."""

import numpy as np

from rfbench.solver.inner.engines.block import Block
from rfbench.solver.model.arrays import Array, as_real, width
from rfbench.solver.model.norm import Norm


class Unknowns:
    """The real numbers in some columns' entries, sorted by group, in units in which a group's columns have length 1.

    A vector of them has a row for each signal.
    """

    def __init__(self, block: Block, norm: Norm, columns: Array) -> None:
        self.block, parts = block, width(block.x_type)
        places = block.places(columns[np.argsort(norm.labels(columns), kind="stable")])
        one_sided = np.broadcast_to(norm.nonneg, block.signals * block.shape[1])[places // parts]
        real = ~one_sided | (places % parts == 0)
        self.places, self.one_sided, owners = places[real], one_sided[real], places[real] // parts
        is_first = np.diff(norm.labels(owners), prepend=-1) != 0
        self.starts, self.groups = is_first.nonzero()[0], is_first.cumsum() - 1
        weights = np.ones(self.starts.size) if norm.weights is None else norm.weights[owners[self.starts]]
        lengths = block.column_lengths[owners]
        means = np.sqrt(np.add.reduceat(lengths**2, self.starts) / np.bincount(self.groups))
        means[means == 0] = 1.0
        self.costs, self.lengths = weights / means, means[self.groups]

    def values(self, x: Array) -> Array:
        return np.asarray(self._picked(x) * self.lengths)

    def gradient(self, g: Array) -> Array:
        return np.asarray(self._picked(g) / self.lengths)

    def _picked(self, v: Array) -> Array:
        return as_real(v).reshape(self.block.signals, -1)[:, self.places]

    def in_entries(self, z: Array) -> Array:
        x = np.zeros((self.block.signals, self.block.unknowns))
        x[:, self.places] = z / self.lengths
        return x.ravel().view(self.block.x_type)

    def sizes(self, z: Array) -> Array:
        """Of the groups."""
        return np.sqrt(np.add.reduceat(np.square(z).sum(axis=0), self.starts))

    def by_group(self, rows: Array) -> Array:
        """The sums of a row for each unknown."""
        return rows if self.starts.size == len(rows) else np.add.reduceat(rows, self.starts, axis=0)
