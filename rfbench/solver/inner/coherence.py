"""Telling copies of one column from different columns, wherever they stand in D, and without fetching them.

Near copies have near correlations, so the best correlations alone would spend a whole round on one of them.
"""

import numpy as np

from rfbench.solver.model.arrays import Array, as_real, largest, row_lengths
from rfbench.solver.model.maps import LinearMap
from rfbench.solver.model.point import Model, Point
from rfbench.solver.tolerances import TINY

FEW = 8  # columns are fetched sooner than they are told apart
_ALIKE = 0.8  # the cosine of a copy. The sketches of unrelated columns rarely have a larger one
_POOL = 4  # candidates that are compared, for each that is wanted
_MOST_WANTED = 1000  # so that comparing all pairs stays quick


def copies_of_best(model: Model, p: Point) -> int:
    """How many columns are like the best one, itself included. Its row of the Gram matrix takes two products."""
    best = int(model.norm.correlations(p.g).argmax())
    overlaps = np.abs(model.D.adjoint(model.D.columns(np.array([best]))[0]))
    return int(np.count_nonzero(overlaps >= _ALIKE * overlaps[best])) if overlaps[best] else 1


class Sketch:
    """Each column's products with a few random vectors, which keep the angles (Johnson and Lindenstrauss, 1984)."""

    def __init__(self, D: LinearMap) -> None:
        self._sketches = np.column_stack(list(D.probes())).conj()

    def peaks(self, p: Point, correlations: Array, support: Array, count: int) -> Array:
        """Up to `count` of the best columns, but none that is nearer to a better one than to any of the support."""
        wanted, count = (correlations > p.mean_correlation).nonzero()[0], min(count, _MOST_WANTED)
        if wanted.size <= FEW:
            return largest(correlations, FEW)
        ranked = wanted[np.argsort(-correlations[wanted])]
        pool = ranked[:: -(-ranked.size // (_POOL * count))]  # of all ranks, as the first may all be copies of one
        units = self._units(pool, p.g)
        to_better = np.tril(units @ units.T, -1).max(axis=1)
        to_support = (units @ self._units(support, p.x).T).max(axis=1, initial=_ALIKE)
        return np.asarray(pool[to_better <= to_support][:count])

    def _units(self, indices: Array, signs: Array) -> Array:
        rows = as_real(self._sketches[indices] * np.sign(signs[indices, None]))
        return np.asarray(rows / (row_lengths(rows)[:, None] + TINY))
