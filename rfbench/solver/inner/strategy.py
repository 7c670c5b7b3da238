"""Active-set steps or gradient steps? Decided from sizes and from the work done so far.

Gradient steps win on large, well-conditioned faces, and active-set steps on all others. The conditioning is not
known beforehand, so gradient steps run until they have cost as much as an active-set solve would.
"""

from enum import Enum, auto

import numpy as np

from rfbench.solver.inner import costs
from rfbench.solver.model.arrays import largest
from rfbench.solver.model.point import Model, Point

_LEAST_STEPS, _MOST_STEPS, _PRICE_SHARE = 30, 100, 10  # gradient steps drag once they cost a tenth of the active set
_SAMPLE, _PARALLEL = 6, 0.9  # how many of the best columns are compared, and the cosine that counts as parallel


class Plan(Enum):
    ACTIVE_SET = auto()  # on the working set
    GRADIENT = auto()  # on the working set
    WHOLE = auto()  # gradient steps on the whole of D


class Strategy:
    def __init__(self) -> None:
        self._spent = 0.0  # on gradient steps, towards the present target
        self._spent_ever = 0.0
        self._coherent: bool | None = None  # None until it has been looked into

    def begin_target(self) -> None:
        self._spent = 0.0

    def spend(self, cost: float) -> None:
        self._spent += cost
        self._spent_ever += cost

    def plan(self, model: Model, size: int, oversized: bool) -> Plan:
        """For a working set of `size` columns. An `oversized` x has more nonzeros than any solution needs."""
        if costs.fits_densely(model, size):
            price = costs.active_set_price(model, size)
            # An operator's columns serve every later target too, so all the work so far counts towards them.
            at_hand = model.D.entries is not None or self._spent_ever >= price + size * costs.product(model)
            cheap = not oversized and costs.active_set_pays_at_once(model, size)
            if self._coherent or (at_hand and (cheap or self._spent >= price)):
                return Plan.ACTIVE_SET
        narrow = model.D.entries is not None and size <= model.D.shape[1] / 2
        return Plan.GRADIENT if narrow and not oversized else Plan.WHOLE

    def finds_coherence(self, model: Model, p: Point, size: int) -> bool:
        """Look once, when gradient steps start to drag, for best-scoring columns that are all but parallel."""
        if self._coherent is not None or not self._spent or not model.loss.convex:
            return False
        step = costs.gradient_step(model, size)
        if self._spent <= min(
            max(costs.active_set_price(model, size) / _PRICE_SHARE, _LEAST_STEPS * step), _MOST_STEPS * step
        ):
            return False
        rows = model.D.columns(largest(model.norm.scores(p.g), _SAMPLE))
        gram = np.abs(rows.conj() @ rows.T)
        lengths = np.sqrt(gram.diagonal())
        self._coherent = bool((np.triu(gram, 1) > _PARALLEL * np.outer(lengths, lengths)).any())
        return self._coherent
