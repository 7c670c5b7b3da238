"""The columns of D that are in play: the support, and the likeliest candidates for it.

As in Blitz (Johnson and Guestrin, 2015) and celer (Massias, Gramfort and Salmon, 2018).
"""

import numpy as np

from rfbench.solver.inner.block import Block
from rfbench.solver.model.arrays import Array, largest
from rfbench.solver.model.maps import LinearMap, SparseMap
from rfbench.solver.model.point import Model, Point

# Fetching a column of a C-ordered array costs some thirty times its share of a product, so the set stays lean.
_GROWTH = 0.6  # new columns in a round, as a share of the support
_ROWS_PER_COLUMN = 24  # and at least one for this many rows
_ENTER = 0.7  # a column comes in if its score is this share of λ
_STAY = 0.85  # and stays while it is this share
_FEWEST, _FEWEST_OF_OPERATOR = 10, 24  # the least and, as each costs a product, an operator's most for that minimum
_SIZE = 1.5  # of the set, for each nonzero
_KEPT, _KEPT_ANYWAY = 3, 100  # an operator's columns for each nonzero, and beyond those


class WorkingSet:
    """`choose` says which columns are wanted; `dense` or `compact` then fetches the ones not yet held."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.indices: Array = np.empty(0, np.intp)
        self.wanted = 0  # how many columns outside the set had scores above λ at the last choice
        self._block = Block(model.y.size, model.y.dtype)
        self._held = self.indices
        self._least = max(model.y.size // _ROWS_PER_COLUMN, _FEWEST)
        if model.D.entries is None:  # each column costs a whole product
            self._least = min(self._least, _FEWEST_OF_OPERATOR)

    def likely_size(self, count: int) -> int:
        """About how large the set is around a support of `count` entries."""
        m, n = self._model.D.shape
        return min(max(int(_SIZE * min(count, m)), self._least), n)

    def choose(self, p: Point, lam: float, support: Array) -> None:
        """Take in the support and the best columns whose scores come near λ; let the worst go."""
        scores = self._model.norm.scores(p.g)
        scores[support] = np.inf
        inside = scores[self.indices]
        scores[self.indices] = 0
        new = (scores > _ENTER * lam).nonzero()[0]
        scores = scores[new]
        self.wanted = int(np.count_nonzero(scores > lam))
        if not self.wanted:
            return
        count = min(max(int(_GROWTH * support.size), self._least), 2 * self.wanted + _FEWEST)
        new = new[largest(scores, count + int(np.count_nonzero(scores == np.inf)))]
        # An operator's columns are dear to fetch again, so they stay while there is room.
        keep_all = self._model.D.entries is None and self.indices.size < _KEPT * support.size + _KEPT_ANYWAY
        self.indices = np.concatenate([self.indices if keep_all else self.indices[inside > _STAY * lam], new])

    def dense(self) -> Block:
        if self._held is not self.indices:
            missing = np.zeros(self._model.D.shape[1], bool)
            missing[self.indices] = True
            keep = missing[self._held]
            missing[self._held] = False
            new = missing.nonzero()[0]
            kept = self._block.exchange(keep, self._model.D.columns(new))
            self._held = self.indices = np.concatenate([self._held[kept], new])
        return self._block

    def compact(self) -> LinearMap:
        """The columns in the form that is quickest to multiply by."""
        D = self._model.D
        if isinstance(D, SparseMap):
            return SparseMap(D.D[:, self.indices].tocsc(), self._model.y.dtype)
        self._block.forget_gram()
        return self.dense()
