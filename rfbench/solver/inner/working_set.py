"""The columns of D that are in play: the support, and the likeliest candidates for it.

As in Blitz (Johnson and Guestrin, 2015) and celer (Massias, Gramfort and Salmon, 2018).
"""

from typing import NamedTuple

import numpy as np

from rfbench.solver.inner.engines.block import Block
from rfbench.solver.model.arrays import Array, largest
from rfbench.solver.model.maps import LinearMap
from rfbench.solver.model.point import Model, Point

# Fetching a column of a C-ordered array costs some twenty times its share of a product, so the set stays lean.
GROWTH = 0.6  # new columns in a round, as a share of the support
_ROWS_PER_COLUMN, _FEWEST = 24, 20  # and at least one for this many rows, and this many
_FEWEST_OF_OPERATOR = 8  # as each costs a product
ENTER = 0.7  # a column comes in if its score is this share of λ
_STAY = 0.85  # gradient steps pay for every column, so there one stays only with this share
_MOST_HELD, _KEPT = 2.5, 1.5  # columns for each nonzero: a set that has grown to the first is cut to the second
_SIZE = 1.5  # of a typical set, for each nonzero


def fewest_columns(model: Model) -> int:
    """That a round may take in."""
    return max(model.D.shape[0] // _ROWS_PER_COLUMN, _FEWEST) if model.D.entries else _FEWEST_OF_OPERATOR


class Candidates(NamedTuple):
    """The best columns outside the set."""

    indices: Array
    scores: Array
    best: float


class WorkingSet:
    """It grows by the columns that are missing. `block` or `compact` then fetches those not yet held.

    It holds whole groups. A column has the same score for every signal, so those of the first will do.
    """

    def __init__(self, model: Model) -> None:
        self._D, self._norm = model.D, model.norm
        self._block = Block(model.D)  # of the first of `indices`
        self.indices: Array = np.empty(0, np.intp)
        self._part: tuple[Array, LinearMap] | None = None
        self.missing = 0  # how many candidates scored above λ at the last admission
        self._fewest = fewest_columns(model)

    def likely_size(self, count: int) -> int:
        """About how large the set is around a support of `count` columns."""
        m, n = self._D.shape
        return min(max(int(_SIZE * (min(count, m) if self._norm.entrywise else count)), self._fewest), n)

    def cover(self, x: Array) -> None:
        """Take in the support of a point from elsewhere."""
        outside = self._norm.support(x)[: self._D.shape[1]]
        outside[self.indices] = False
        self.indices = np.concatenate([self.indices, outside.nonzero()[0]])

    def candidates(self, p: Point, count: int) -> Candidates:
        """For a support of `count` columns, which the set covers."""
        n = self._D.shape[1]
        scores = self._norm.scores(p.g)[:n]
        if self.indices.size:
            scores[self.indices] = 0
        indices = largest(scores, max(int(GROWTH * count), self._fewest))
        if not self._norm.entrywise and scores.any():
            indices = self._norm.whole(indices[scores[indices] > 0], n)
        scores = scores[indices]
        return Candidates(indices, scores, float(scores[scores.argmax()]))

    def admit(self, candidates: Candidates, p: Point, lam: float, count: int, lean: bool) -> None:
        """Take in those whose scores come near λ, and let the worst go."""
        self.missing = int(np.count_nonzero(candidates.scores > lam))
        if not self.missing:
            return
        if lean or self.indices.size > _MOST_HELD * count + 2 * self._fewest:
            self._drop(p, _STAY * lam if lean else 0.0, int(_KEPT * count) + self._fewest)
        new = candidates.indices
        if self.missing < new.size:
            at_one_price = lean and self._D.sparse  # a pass over D gives any number of columns
            new = new[candidates.scores > (0.0 if at_one_price else ENTER * lam)]
        self.indices = np.concatenate([self.indices, new]) if self.indices.size else new

    def block(self) -> Block:
        if (held := self._block.shape[1]) < self.indices.size:
            self._block.append(self._D.real_rows(self.indices[held:]))
        return self._block

    def compact(self) -> LinearMap:
        """The columns in the form that is quickest to multiply by."""
        if not self._D.sparse:
            return self.block()
        if self._part is None or self._part[0] is not self.indices:
            self._part = self.indices, self._D.part(self.indices)
        return self._part[1]

    def _drop(self, p: Point, least_score: float, most: int) -> None:
        entries, size = self._D.for_signals(self.indices), self.indices.size
        norm = self._norm.restrict(entries)
        scores = np.where(norm.support(p.x[entries]), np.inf, norm.scores(p.g[entries]))[:size]
        kept, held = np.zeros(size, bool), self._block.shape[1]
        kept[norm.whole(largest(scores, most), size)] = True
        kept &= scores >= least_score
        self.indices = np.concatenate([self.indices[self._block.keep(kept[:held])], self.indices[held:][kept[held:]]])
