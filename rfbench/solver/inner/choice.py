"""Which engine runs the next round: the one that is guessed to be cheapest. A bad guess costs time, and nothing else.

An engine that has cost more than its guess is taken to need as much again, so another gets its turn: the rule of ski
rental (Karlin and others, 1988).
"""

import math
from collections.abc import Callable

import numpy as np

from rfbench.solver.inner.coherence import FEW, copies_of_best
from rfbench.solver.inner.engines.base import Engine
from rfbench.solver.inner.engines.costs import Costs
from rfbench.solver.model.arrays import width
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.targets import Target

_NEAR_BEST = 0.3  # an operator's columns with this share of the best correlation are expected in the support
_SPREAD = (
    0.1  # over the square of their number: the complementarity_gap from which x is spread over all copies of a column
)
_COHERENT = 0.05  # the independence of polynomial features is far below this, and that of random columns above

Engines = Callable[[Model, Target], list[type[Engine]]]


class Choice:
    def __init__(self, model: Model, engines: Engines) -> None:
        self.engines, self.costs = engines, Costs(model)
        self.copies = 0  # of a typical column, once they have been counted
        self._independence = 1.0  # of the columns, as an engine last saw it
        self._spent: dict[Engine, float] = {}  # on the way to the present target

    @property
    def is_coherent(self) -> bool:
        """Whether the columns have proven so nearly dependent that gradient steps hardly move x."""
        return self._independence < _COHERENT

    def begin(self, model: Model, target: Target) -> None:
        self._spent = {kind(model, self.costs): 0.0 for kind in self.engines(model, target)}

    def cheapest(self, size: int) -> Engine:
        independence = min(self._independence, 1 / (self.copies or 1))
        return min(self._spent, key=lambda engine: max(engine.price(size, independence), 2 * self._spent[engine]))

    def learn(self, engine: Engine, cost: float, independence: float | None) -> None:
        """From a round. The work of exact steps follows from their size, which the price has already."""
        self._spent[engine] += 0.0 if engine.exact else cost
        self._independence = independence or self._independence

    def support_size(self, model: Model, p: Point, held: int) -> int:
        """A guess of how many columns exact steps would use, with `held` of p's support in the working set."""
        D, in_play = model.D, model.norm.support(p.x)
        if D.entries is None:  # to find that out by trying would cost too many products
            in_play |= model.norm.correlations(p.g) > max(_NEAR_BEST * p.polar, p.mean_correlation)
        count = int(np.count_nonzero(in_play)) // D.signals
        if D.signals > 1:
            return count
        if count > FEW and not self.copies and (D.entries is None or (D.sparse and self.is_coherent)):
            self.copies = copies_of_best(model, p)
        if p.complementarity_gap * self.copies**2 > _SPREAD:
            count = held + math.ceil((count - held) / (self.copies or 1))
        return min(count, p.r.size * width(p.r.dtype)) if model.norm.entrywise else count
