"""Rows that repeat one another's measurements, as several readings of one sample do.

A fit that has seen one of them has as good as seen the others, so they must be held out together.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from rfbench.solver.model.arrays import Array

_COLUMNS, _PROBES = 16, 300  # that are compared; and rows that show whether there are replicates
_MOST_READINGS = 32  # of one sample, unless they are exactly alike
_NEAR = 0.25  # replicates lie within this share of the distance to the next row
# The rows with a replicate must be over this share and number, and so many times those that chance makes on top.
_LEAST_SHARE, _LEAST_ROWS, _BEYOND_CHANCE = 0.1, 7, 4
_FEWEST_GROUPS = 4
_MOST_CODES = 10  # whole numbers in a column that is no measurement


def replicate_groups(numbers: Any) -> Array | None:
    """A number for each row, which it shares with its replicates. None if there are no more than chance makes."""
    rng, (m, n) = np.random.default_rng(0), numbers.shape
    cells = numbers[:, np.unique(np.linspace(0, n - 1, min(n, _COLUMNS), dtype=int))]
    cells = cells.toarray() if sparse.issparse(cells) else cells
    cells = cells[:, [not _is_counter(column) for column in cells.T]]
    if sum(map(_is_measured, cells.T)) < 2:
        return None
    cells = cells / np.abs(cells).max(axis=0, initial=np.finfo(float).tiny)
    cells = (cells - cells.mean(axis=0)) / np.where(np.ptp(cells, axis=0), cells.std(axis=0), 1)
    probes, points = rng.permutation(m)[:_PROBES], _Points(cells)
    share, least = points.share_with_replicates(probes), max(_LEAST_SHARE, _LEAST_ROWS / m)
    if share <= least:
        return None
    # Columns that are shuffled each on its own keep their ties, but have no replicates.
    chance = _Points(rng.permuted(cells, axis=0)).share_with_replicates(probes)
    if share <= least + _BEYOND_CHANCE * chance:
        return None
    groups = points.groups()
    return groups if groups.max() + 1 >= _FEWEST_GROUPS else None


def _is_measured(column: Array) -> bool:
    values = np.unique(column)
    return values.size >= _FEWEST_GROUPS and bool((values % 1).any() or np.ptp(values) > _MOST_CODES)


def _is_counter(column: Array) -> bool:
    """Whether it numbers the rows, or the readings of each sample."""
    values, counts = np.unique(column, return_counts=True)
    return bool((np.diff(values) == 1).all() and not np.ptp(counts))


class _Points:
    """The distinct rows. Their distance is that of ℓ1, in which one column that differs counts little."""

    def __init__(self, cells: Array) -> None:
        self.points, self.of_row, self.counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
        self.tree = KDTree(self.points)

    def share_with_replicates(self, rows: Array) -> float:
        places = self.of_row[rows]
        return float(np.mean((self.counts[places] > 1) | self._neighbours(places)[1][:, 1:].any(axis=1)))

    def groups(self) -> Array:
        size = len(self.points)
        neighbours, is_near = self._neighbours(np.arange(size))
        links = sparse.coo_array((np.ones(is_near.sum()), (is_near.nonzero()[0], neighbours[is_near])), (size, size))
        return np.asarray(connected_components(links, directed=False)[1][self.of_row])

    def _neighbours(self, places: Array) -> tuple[Array, Array]:
        """The nearest points to each, itself first; and which of them lie before the last wide gap."""
        # A larger share of the points would be no sample, but a whole population beside some far rows.
        count = min(_MOST_READINGS, len(self.points) // _FEWEST_GROUPS) + 1
        distances, neighbours = self.tree.query(self.points[places], range(1, count + 2), eps=1, p=1)
        is_gap = distances[:, :-1] < _NEAR * distances[:, 1:]
        return neighbours[:, :-1], np.logical_or.accumulate(is_gap[:, ::-1], axis=1)[:, ::-1]
