"""Coherent columns: how large a cluster of nearly parallel ones is, and which they are, without fetching them.

Those of a cluster have nearly equal correlations, so the best correlations alone would spend a whole round on one.
"""

import math

import numpy as np

from rfbench.solver.inner.engines.base import COHERENT
from rfbench.solver.model.arrays import Array, as_real, largest, row_lengths, width
from rfbench.solver.model.maps import LinearMap
from rfbench.solver.model.point import Model, Point
from rfbench.solver.tolerances import TINY

FEW = 8  # columns are fetched sooner than they are told apart
_ALIKE = 0.8  # the cosine within a cluster. The sketches of unrelated columns rarely have a larger one
_POOL = 4  # candidates that are compared, for each that is wanted
_MOST_WANTED = 1000  # so that comparing all pairs stays quick
_AT_ONCE = 64  # of them, so that their cosines stay in the cache
_NEAR_BEST = 0.3  # an operator's columns with this share of the best correlation are expected in the support
_SPREAD = 0.1  # over the square of a cluster's size: the complementarity gap from which x is spread over all of it


class Coherence:
    """What a solve has learnt of how alike D's columns are, and what that says of the support of a rough point."""

    def __init__(self) -> None:
        self.cluster_size = 0  # of a typical cluster, once it has been counted
        self._independence = 1.0  # as an engine last saw it

    @property
    def independence(self) -> float:
        """One over the variance inflation factor: 1 for orthogonal columns, and near 0 for dependent ones."""
        return min(self._independence, 1 / (self.cluster_size or 1))

    @property
    def is_coherent(self) -> bool:
        """Whether the columns have proven so nearly dependent that gradient steps hardly move x."""
        return self._independence < COHERENT

    def learn(self, independence: float | None) -> None:
        if independence is not None and independence > 0:
            self._independence = independence

    def count(self, model: Model, p: Point) -> int:
        """Of the columns in p's support."""
        return int(np.count_nonzero(model.norm.support(p.x))) // model.D.signals

    def is_overfull(self, model: Model, p: Point) -> bool:
        return self.count(model, p) > _most_columns(model)

    def is_spread(self, model: Model, p: Point) -> bool:
        """Whether p is a bad start for exact steps: it has more columns than an answer can, or is far from one.

        The spread over clusters does no harm, as the working set merges that into one column.
        """
        if self.cluster_size > 1 and model.D.signals == 1:
            return False
        return self.is_overfull(model, p) or p.complementarity_gap > _SPREAD * self.independence**2

    def support_size(self, model: Model, p: Point, held: int = 0) -> int:
        """A guess of how many columns exact steps would use, with `held` of p's support in their working set."""
        D, in_play = model.D, model.norm.support(p.x)
        if D.is_operator:  # to find that out by trying would cost too many products
            in_play |= model.norm.correlations(p.g) > max(_NEAR_BEST * p.polar, p.mean_correlation)
        count = int(np.count_nonzero(in_play)) // D.signals
        is_in_doubt = D.is_operator or (D.sparse and self.is_coherent) or (D.signals > 1 and count > held)
        if count > FEW and not self.cluster_size and is_in_doubt:
            self.cluster_size = cluster_of_best(model, p)
        if p.complementarity_gap * self.cluster_size**2 > _SPREAD:
            count = held + math.ceil((count - held) / (self.cluster_size or 1))
        return min(count, _most_columns(model))


def _most_columns(model: Model) -> int:
    """Some answer has no more nonzeros than y has real numbers."""
    return model.y.size * width(model.y.dtype) if model.norm.entrywise else model.D.shape[1]


def cluster_of_best(model: Model, p: Point) -> int:
    """How many columns are like the best one, itself included. Its row of the Gram matrix takes two products."""
    best = int(model.norm.correlations(p.g).argmax()) % model.D.shape[1]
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
        pool = ranked[:: -(-ranked.size // (_POOL * count))]  # of all ranks, as the first may all be of one cluster
        units = self._units(pool, p.g)
        starts = range(0, pool.size, _AT_ONCE)
        to_better = np.concatenate([np.tril(units[i : i + _AT_ONCE] @ units.T, i - 1).max(axis=1) for i in starts])
        to_support = (units @ self._units(support, p.x).T).max(axis=1, initial=_ALIKE)
        return np.asarray(pool[to_better <= to_support][:count])

    def _units(self, indices: Array, signs: Array) -> Array:
        rows = as_real(self._sketches[indices] * np.sign(signs[indices, None]))
        return np.asarray(rows / (row_lengths(rows)[:, None] + TINY))
