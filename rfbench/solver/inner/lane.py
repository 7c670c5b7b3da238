"""An engine on its way to one target, with all that is its own."""

import logging
import math
from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from rfbench.solver.inner.bracket import Bracket
from rfbench.solver.inner.coherence import Coherence
from rfbench.solver.inner.engines.base import Aim, Engine, Move
from rfbench.solver.inner.engines.costs import CALLS
from rfbench.solver.inner.subproblem import Subproblem
from rfbench.solver.inner.working_set import WorkingSet
from rfbench.solver.model.point import Point
from rfbench.solver.model.targets import Target

_LOG = logging.getLogger("rfbench")

_PENALTY = 8  # times all that a lane has cost: its least forecast, after a round in which its engine has failed


class Account:
    """The cost that a lane has spent, and the distance to the target that it has gained."""

    def __init__(self, distance: float) -> None:
        self.distance = self.nearest = distance  # of the lane's point; and the least so far
        self.penalty = 0.0  # for rounds in which the engine gave nothing that could be used
        self._spent, self._gained = [0.0], [0.0]  # up to each round
        self._owed = 0.0  # for the round in hand

    @property
    def spent(self) -> float:
        return self._spent[-1]

    @property
    def recent_gain(self) -> float:
        """For the second half of what was spent."""
        return self._gained[-1] - self._gained[bisect_right(self._spent, self.spent / 2) - 1]

    def charge(self, cost: float, has_failed: bool) -> None:
        self._owed += cost
        if has_failed:
            self.penalty = _PENALTY * max(self.penalty, self.spent + self._owed)

    def book(self, distance: float) -> None:
        """A round has ended at that distance."""
        self._spent.append(self.spent + max(self._owed, CALLS))
        self._gained.append(self._gained[-1] + max(self.nearest - distance, 0.0))
        self.distance, self.nearest, self._owed = distance, min(distance, self.nearest), 0.0


class Paused(NamedTuple):
    """Steps that can go on from `p`."""

    p: Point
    moves: Iterator[Move]
    aim: Aim


class Lane:
    def __init__(self, engine: Engine, columns: WorkingSet, coherence: Coherence, target: Target, start: Point) -> None:
        self.engine, self.model, self.columns, self.coherence = engine, engine.model, columns, coherence
        self.target, self.account = target, Account(target.distance(start))
        self.paused: Paused | None = None
        self.has_bottomed = False  # whether only rounding held λ up in its last round
        self._begin(start)

    def _begin(self, p: Point) -> None:
        self.p, self.bracket = p, Bracket(self.model, self.target, p)
        self.subproblem: Subproblem | None = None  # while λ is fixed
        self.lam = math.inf  # of the engine's last step

    def take_over(self, other: "Lane") -> None:
        """Begin anew from its point. That counts as no gain."""
        self._begin(other.p)
        self.account.distance = self.account.nearest = other.account.distance

    def record(self, p: Point) -> None:
        """A round has led to p."""
        self.p = self.bracket.narrowed(p)
        if not self.bracket.idle:
            self.subproblem = None
        self.account.book(self.target.distance(p))
        if _LOG.isEnabledFor(logging.DEBUG):
            ends = self.bracket.low, self.bracket.high
            log_round(type(self.engine).__name__, self.lam, ends, self.target.error(p), self.model.work)


def log_round(engine: str, lam: float, bracket: tuple[float, float], gap: float, work: float) -> None:
    """`gap` is the relative distance from the target, with the duality gap in it."""
    _LOG.debug("%-17s λ %.4e  bracket [%.4e, %.4e]  gap %.1e  work %.1f", engine, lam, *bracket, gap, work)
