"""Active-set steps or gradient steps? Decided from sizes and from the work done so far, never from a clock.

Gradient steps win on large, well-conditioned faces, and active-set steps on all others. The first faces, which are
small, hint at the conditioning. Where that misleads, gradient steps run until they have cost as much as the active set
would: the rule of ski rental (Karlin and others, 1988). Costs are in nanoseconds of a slow core.
"""

from enum import Enum, auto

import numpy as np

from rfbench.solver.inner.engines.active_set import quadratic
from rfbench.solver.model.arrays import largest, width
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.targets import Target

_BLOCK_LIMIT = 2 * 10**7  # entries of dense columns that a sparse matrix or an operator may be given
_FACE_LIMIT = 5000  # columns of a block

_DENSE_ENTRY, _SPARSE_ENTRY = 0.6, 2.0  # in a product
_TRANSFORM_CALL, _TRANSFORM_ENTRY = 3e4, 30.0  # an operator is taken to be a fast transform
_CALLS, _PASSES = 2e5, 15  # of Python in one step, and of a step's passes over an entry of a vector
_GRAM, _PIVOTS = 0.05, 0.25  # times m·n² for a Gram matrix, and times n³ for the pivots of a solve
_NEWTON_STEPS = 10  # in a solve that is not real least squares
# For groups: the steps of a solve, and for each system that a step solves its calls, and its work over n³.
_GROUP_STEPS, _SYSTEM_CALLS, _SYSTEM = 15, 4e5, 0.2
_GROUP_PASSES = 4  # times as many as for the ℓ1 norm
_FURTHER_SIGNAL = 0.15  # of a product with an array, which is read only once for all
_ROUNDS = 5.0  # in a solve. Each costs a product, so an active set of no higher price is as good as free
_GRADIENT_STEPS = 40.0  # in a solve with orthogonal columns. They grow as one over the independence
# An operator gives a few columns at once, if no more than those score near the best or x is nearly solved already.
_FREE_COLUMNS, _NEAR_BEST, _NEARLY_SOLVED = 8, 0.3, 0.5
_FETCHED = 400  # products. Until then, each of a root finder's rough subproblems tries gradient steps first
# Gradient steps smear x over columns that are all but parallel. The sign is a large misalignment after many steps,
# or after a few if some of the best columns have such a cosine.
_SMEARED, _SMEARING_STEPS, _DRAGGING_STEPS, _SAMPLE, _PARALLEL = 1e-2, 400, 50, 6, 0.9
_ARRIVED = 0.95  # λ has arrived once its final value is expected to be this share of the best score


class Plan(Enum):
    ACTIVE_SET = auto()  # on the working set
    GRADIENT = auto()  # on the working set
    WHOLE = auto()  # gradient steps on the whole of D


class Costs:
    def __init__(self, model: Model) -> None:
        self._D = D = model.D
        self._m, self._parts = D.shape[0] * width(D.y_type), width(D.x_type)
        self._passes = _PASSES * D.signals * (1 if model.norm.entrywise else _GROUP_PASSES)
        self.most_columns = min(_FACE_LIMIT, max(_BLOCK_LIMIT, D.entries or 0) // D.shape[0])  # of a block
        if D.entries is None:
            self.column = _TRANSFORM_CALL + _TRANSFORM_ENTRY * sum(D.shape)
        else:
            self.column = D.entries * width(D.y_type) * (_SPARSE_ENTRY if D.sparse else _DENSE_ENTRY)
        further = _FURTHER_SIGNAL if D.entries and not D.sparse else 1.0
        self.product = self.column * (1 + further * (D.signals - 1))  # `column` is that for a single vector

    def gradient_step(self, columns: int) -> float:
        """On an operator, fewer columns make a product no cheaper."""
        share = 1.0 if self._D.entries is None else columns / self._D.shape[1]
        return _CALLS + 2 * share * self.product + self._passes * (self._m + columns)

    def active_set(self, columns: int, model: Model) -> float:
        """A whole solve, once the columns are fetched."""
        n = columns * self._parts
        gram, pivots = _GRAM * self._m * n * n, _PIVOTS * n**3
        if model.is_lasso:
            return _CALLS + gram + pivots
        if not quadratic.takes(model):
            systems = 1 if model.quadratic and model.norm.nonneg is False else self._D.signals
            system = _SYSTEM_CALLS + _SYSTEM * n**3 + (0 if model.quadratic else gram)
            return gram + _GROUP_STEPS * (_CALLS + systems * system)
        return _NEWTON_STEPS * _CALLS + (1 if model.quadratic else _NEWTON_STEPS) * gram + 2 * pivots


class Strategy:
    def __init__(self, model: Model) -> None:
        self.costs, self._D = Costs(model), model.D
        self.independence = 1.0  # of the columns that active-set steps last saw
        self._spent = self._spent_ever = 0.0  # on gradient steps: towards the present target, and towards any
        self._steps = 0
        self._smears = self._sampled = self._rough = False

    def begin_target(self, rough: bool) -> None:
        self._spent, self._steps, self._rough = 0.0, 0, rough

    def spend(self, columns: int, steps: int) -> None:
        cost = steps * self.costs.gradient_step(columns)
        self._spent, self._spent_ever, self._steps = self._spent + cost, self._spent_ever + cost, self._steps + steps

    def finds_smearing(self, model: Model, p: Point, target: Target) -> bool:
        """True once at the most. A smeared support makes the active set look dear, so rent would never pay for it."""
        if self._smears or self._steps < _DRAGGING_STEPS or p.misalignment < _SMEARED or not model.loss.convex:
            return False
        if not self._sampled:
            self._sampled, self._smears = True, _has_parallel_columns(model, p)
        if self._steps > _SMEARING_STEPS and self._D.entries:  # until λ has arrived, its fall explains the misalignment
            self._smears |= target.expected_multiplier(p) > _ARRIVED * p.polar
        return self._smears

    def plan(self, model: Model, p: Point, size: int, held: int, oversized: bool) -> Plan:
        """For a working set of `size` columns, with `held` at hand. An `oversized` support exceeds any solution's."""
        if self._D.entries is None and not self._smears and not self._may_fetch(model, p, size - held):
            return Plan.WHOLE
        if size <= self.costs.most_columns and (self._smears or self._active_set_pays(model, size, oversized)):
            return Plan.ACTIVE_SET
        narrow = self._D.entries is not None and size <= self._D.shape[1] / 2
        return Plan.GRADIENT if narrow and not oversized else Plan.WHOLE

    def _may_fetch(self, model: Model, p: Point, columns: int) -> bool:
        """An operator's columns serve every later target too, so all the work so far counts towards them."""
        if self._rough and not self._spent and self._spent_ever < _FETCHED * self.costs.product:
            return False
        paid = self._spent_ever / self.costs.column
        if columns > _FREE_COLUMNS + paid:
            return False
        if paid or (p.norm and p.misalignment < _NEARLY_SOLVED):
            return True
        scores = model.norm.scores(p.g)
        scores[model.norm.support(p.x)] = 0
        return bool(np.count_nonzero(scores > _NEAR_BEST * p.polar) <= _FREE_COLUMNS * self._D.signals)

    def _active_set_pays(self, model: Model, size: int, oversized: bool) -> bool:
        price = self.costs.active_set(size, model)
        if price <= self._spent:
            return True
        gradient = _GRADIENT_STEPS * self.costs.gradient_step(size)
        return not oversized and (price - _ROUNDS * self.costs.product) * self.independence <= gradient


def _has_parallel_columns(model: Model, p: Point) -> bool:
    best = largest(model.norm.scores(p.g)[: model.D.shape[1]], _SAMPLE)
    columns, labels = model.D.columns(best), model.norm.labels(best)
    gram = np.abs(columns.conj() @ columns.T)
    lengths = np.sqrt(gram.diagonal())
    return bool(((gram > _PARALLEL * np.outer(lengths, lengths)) & (labels[:, None] != labels)).any())
