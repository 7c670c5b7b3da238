"""The columns of D that are in play: the support, and the likeliest candidates for it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rfbench.solver.inner.coherence import FEW, Sketch
from rfbench.solver.inner.engines.base import Form, Move
from rfbench.solver.inner.engines.block import Block
from rfbench.solver.inner.engines.rough import FEWEST_ENTRIES, RoughBlock
from rfbench.solver.inner.engines.table import TableBlock, is_table
from rfbench.solver.model.arrays import Array, largest, spread
from rfbench.solver.model.derived import MergedMap
from rfbench.solver.model.maps import LinearMap
from rfbench.solver.model.point import Model, Point

# Fetching a column of a C-ordered array costs some twenty times its share of a product, so the set stays lean.
GROWTH = 0.6  # new columns in a round, as a share of the support
_ROWS_PER_COLUMN, _FEWEST = 24, 20  # and of a matrix at least one for this many rows, and this many
ENTER = 0.7  # a column comes in if its correlation is this share of λ
_KEPT, _MOST_HELD = 1.2, 1.6  # columns for each nonzero after a cut; and the growth since then that calls for the next


def fewest_columns(model: Model) -> int:
    """That a round may take in."""
    return max(model.D.shape[0] // _ROWS_PER_COLUMN, _FEWEST) if model.D.entries else FEW


def _is_large(block: Block) -> bool:
    return block.stored and block.all_rows.size >= FEWEST_ENTRIES


class Candidates(NamedTuple):
    """The best columns outside the set."""

    indices: Array
    correlations: Array
    best: float
    best_held: float  # the highest correlation inside the set
    leaves_out: bool  # whether the set lacks some of the support


class View(NamedTuple):
    """A model and a point on some `entries` of x, or on all."""

    model: Model
    start: Point
    entries: Array | None = None
    size: int = 0  # of the whole x
    missing: float = 0.0  # the columns that have just come in with a correlation above λ, for each that is in use
    rest: MergedMap | None = None

    def lifted(self, move: Move) -> tuple[Array, Array]:
        """The whole x after a move, and its residual."""
        values, D = move.placed(self.start.x.size), self.model.D
        x = values if self.entries is None else spread(values, self.entries, self.size)
        return self.rest.lifted(x) if self.rest else x, D.residual(values) if isinstance(D, RoughBlock) else move.r


class WorkingSet:
    """It holds whole groups. A column has the same correlation for every signal, so those of the first will do."""

    def __init__(self, model: Model) -> None:
        self._D, self._norm, self._progress = model.D, model.norm, model.progress
        self._fewest = fewest_columns(model)
        self._is_table = model.norm.entrywise and is_table(model.D)
        self._indices: Array = np.arange(model.D.shape[1] if self._is_table else 0)

    @cached_property
    def _block(self) -> Block:
        """Of the first of the indices."""
        return (TableBlock if self._is_table else Block)(self._D, self._progress)

    @cached_property
    def _sketch(self) -> Sketch:
        return Sketch(self._D)

    def borrow_from(self, other: "WorkingSet") -> None:
        """Take from it whatever columns it has fetched."""
        self._block.lender = other._block

    def likely_size(self, count: int) -> int:
        """About how large the set is around a support of `count` columns."""
        return min(max(int((1 + GROWTH) * count), self._fewest), self._D.shape[1])

    @property
    def size(self) -> int:
        return self._indices.size

    def in_use(self, x: Array) -> int:
        return int(np.count_nonzero(self._norm.support(x)[self._indices]))

    def candidates(self, model: Model, p: Point, size: int, form: Form, alike: bool) -> Candidates:
        """For a support of `size` columns, which may be `alike`."""
        n, norm = self._D.shape[1], model.norm
        if isinstance(merged := self._block.D, MergedMap):  # it served the last round only
            self._block.D = self._D
            self._keep(self._indices != merged.slot)
        leaves_out = self._cover(p, size if form is Form.BLOCK and self._D.signals == 1 else n)
        correlations, count = norm.correlations(p.g)[:n], max(int(GROWTH * self.in_use(p.x)), self._fewest)
        best_held, correlations[self._indices] = float(correlations[self._indices].max(initial=0)), 0
        if form is Form.BLOCK and alike and self._D.signals == 1:
            indices = self._sketch.peaks(p, correlations, self._indices[p.x[self._indices] != 0], count)
        else:
            indices = largest(correlations, count)
        if not norm.entrywise and correlations.any():
            indices = norm.whole(indices[correlations[indices] > 0], n)
        return Candidates(indices, correlations[indices], float(correlations[indices].max()), best_held, leaves_out)

    def view(self, model: Model, p: Point, candidates: Candidates, lam: float, form: Form) -> View:
        """Take in the candidates whose correlations come near λ, and let the worst columns go."""
        count, missing = self.in_use(p.x), int(np.count_nonzero(candidates.correlations > lam))
        if missing:
            if self._indices.size > _MOST_HELD * (kept := int(_KEPT * count) + missing // 2 + self._fewest):
                self._drop(model, p, kept)
            # If few columns are missing, few come in.
            last = np.sort(candidates.correlations)[-(2 * missing + self._fewest) :][0]
            entering = (candidates.correlations > ENTER * lam) & (candidates.correlations >= last)
            self._indices = np.concatenate([self._indices, candidates.indices[entering]])
        rest = self._merged_rest(model, p) if candidates.leaves_out else None
        entries = self._D.for_signals(self._indices)
        start = p.on(entries)
        if rest:
            start.x[-1], start.g[-1] = rest.value, rest.slope(p.g)
        share, columns = missing / max(count, 1), self._columns(form)
        if form is Form.PART and columns is self._block and _is_large(self._block):
            columns = RoughBlock(self._block, start)
        return View(model.on(columns, entries), start, entries, p.x.size, share, rest)

    def _columns(self, form: Form) -> LinearMap:
        if form is Form.PART and self._D.sparse:
            return self._D.part(self._indices)
        self._block.append(self._indices[self._block.shape[1] :])
        return self._block

    def _cover(self, p: Point, most: int) -> bool:
        """Take in the support of a point from elsewhere. If that has over `most` columns, only its free ones."""
        outside = self._norm.support(p.x)[: self._D.shape[1]]
        count = np.count_nonzero(outside)
        outside[self._indices] = False
        if too_many := bool(count > most and outside.any()):
            outside &= False if self._norm.free is None else self._norm.free
        self._indices = np.concatenate([self._indices, outside.nonzero()[0]])
        return too_many

    def _merged_rest(self, model: Model, p: Point) -> MergedMap | None:
        """What the set leaves out of x becomes one column, so that an engine starts from p all the same."""
        rest = p.x.copy()
        rest[self._indices] = 0
        if not rest.any():
            return None
        self._block.D = merged = MergedMap(self._D, model.norm, rest, p.g)
        self._indices = np.append(self._indices, merged.slot)
        return merged

    def _drop(self, model: Model, p: Point, most: int) -> None:
        entries, size = self._D.for_signals(self._indices), self._indices.size
        norm = model.norm.restrict(entries)
        correlations = np.where(norm.support(p.x[entries]), np.inf, norm.correlations(p.g[entries]))[:size]
        kept = np.zeros(size, bool)
        kept[norm.whole(largest(correlations, most), size)] = True
        self._keep(kept)

    def _keep(self, kept: Array) -> None:
        held = self._block.shape[1]
        self._block.keep(kept[:held])
        self._indices = np.concatenate([self._block.indices, self._indices[held:][kept[held:]]])
