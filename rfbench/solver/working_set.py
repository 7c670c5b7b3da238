"""The columns of D that are in play: the support, and the likeliest candidates for it."""

import numpy as np

from rfbench.solver.arrays import Array, largest
from rfbench.solver.block import Block
from rfbench.solver.maps import LinearMap, SparseMap
from rfbench.solver.model import Model, Point

GROW, FIRST, KEEP, THR, OVER = 1.0, 10, 0.4, 0.6, 3

class WorkingSet:
    """`choose` says which columns are wanted; `dense` or `compact` then fetches the ones not yet held."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.indices: Array = np.empty(0, np.intp)
        self.wanted = 0  # how many columns outside the set called for a place at the last choice
        self._block = Block(np.empty((0, model.y.size), model.y.dtype))
        self._held = self.indices

    def choose(self, p: Point, lam: float, support: Array) -> None:
        """Take in the support and the best columns whose scores come near λ; let the worst go."""
        scores = self.model.norm.scores(p.g)
        scores[support] = np.inf
        inside = scores[self.indices]
        scores[self.indices] = 0
        self.wanted = int(np.count_nonzero(scores > lam))
        if not self.wanted:
            return
        # Columns cost about as much to fetch as to score, so take few when few are called for.
        count = min(max(int(GROW*support.size), self.model.y.size // FIRST, 10), OVER * self.wanted + 10)
        new = largest(scores, max(count, support.size - np.count_nonzero(inside == np.inf)))
        new = new[scores[new] > THR * lam]
        new.sort()
        # An operator's columns are dear to fetch again, so they stay while there is room.
        hoard = self.model.D.entries is None and self.indices.size < 3 * support.size + 100
        kept = self.indices if hoard else self.indices[inside > KEEP * lam]
        self.indices = np.concatenate([kept, new])

    def dense(self) -> Block:
        if self._held is not self.indices:
            wanted = np.zeros(self.model.D.shape[1], bool)
            wanted[self.indices] = True
            keep = wanted[self._held].nonzero()[0]
            wanted[self._held] = False
            new = wanted.nonzero()[0]
            self._block = self._block.exchanged(keep, self.model.D.columns(new))
            self._held = self.indices = np.concatenate([self._held[keep], new])
        return self._block

    def compact(self) -> LinearMap:
        """The columns in the form that is quickest to multiply by."""
        D = self.model.D
        if isinstance(D, SparseMap):
            return SparseMap(D.D[:, self.indices], self.model.y.dtype)
        self._block.forget_gram()
        return self.dense()

    def residual(self, x: Array) -> Array:
        """y − Dx afresh, from the columns held if they cover x."""
        held = x[self._held]
        covered = np.count_nonzero(held) == np.count_nonzero(x)
        return self.model.y - (self._block.forward(held) if covered else self.model.D.forward(x))
