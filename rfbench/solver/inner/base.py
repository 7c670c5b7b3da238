"""What the drivers ask of a subproblem solver, and the paper's own."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import islice

from rfbench.solver.inner.engines.spg import SpectralGradient
from rfbench.solver.inner.schedule import TauSchedule
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.result import Step
from rfbench.solver.model.targets import SigmaTarget, Target

_PATIENCE, _PROGRESS = 300, 0.9  # within so many rounds, the error must fall to this share
_IDLE_ROUNDS = 5  # in which neither ρ nor the norm moves by more than its rounding
_RHO_ROUNDING, _NORM_ROUNDING = 1e-13, 1e-11
_SPG_STEPS = 100  # in a round


class InnerSolver(ABC):
    """Moves a point towards a target in rounds. After each, the point is known for the whole of D."""

    def __init__(self, model: Model) -> None:
        self.model = model

    @property
    def is_coherent(self) -> bool:
        """Whether the columns have proven so nearly dependent that gradient steps hardly move x."""
        return False

    @property
    def metric(self) -> Array | None:
        """The diagonal preconditioner that gradient steps on the whole of D have learnt, if any."""
        return None

    def head_start(self, origin: Point, target: SigmaTarget, most_rounds: int) -> tuple[Point, list[Step]]:
        """Several rounds from x = 0 at once, where that is quicker: the point after them, and their history."""
        return origin, []

    @abstractmethod
    def _rounds(self, model: Model, p: Point, target: Target) -> Iterator[Point]: ...

    def rounds(self, model: Model, p: Point, target: Target) -> Iterator[Point]:
        """The points after each round, until the target is met or nothing improves.

        `model` may differ from the solver's own in its loss.
        """
        if target.met(p):
            return
        record, least_polar, waited, idle = float("inf"), p.polar, 0, 0
        for q in self._rounds(model, p, target):
            yield q
            error = target.error(q)
            record, waited = (error, 0) if error < _PROGRESS * record else (record, waited + 1)
            idle = idle + 1 if waited and _alike(p, q) else 0
            if q.polar < _PROGRESS * least_polar:  # near the least misfit, nothing else still moves
                least_polar, idle = q.polar, 0
            if target.met(q) or waited > _PATIENCE or idle > _IDLE_ROUNDS:
                return
            p = q

    def solve(self, model: Model, p: Point, target: Target, rounds: int | None = None) -> Point:
        for q in islice(self.rounds(model, p, target), rounds):
            p = q
        return p


def _alike(p: Point, q: Point) -> bool:
    return abs(p.rho - q.rho) <= _RHO_ROUNDING * p.rho and abs(p.norm - q.norm) <= _NORM_ROUNDING * p.norm


class PlainSpg(InnerSolver):
    """`inner="spg"`: spectral projected gradient on the whole of D, with the sorting projection."""

    def _rounds(self, model: Model, p: Point, target: Target) -> Iterator[Point]:
        method, schedule = SpectralGradient(), TauSchedule(target)
        while True:
            for taken, q in enumerate(method.steps(model, p, schedule.tau_for(p)), 1):
                schedule.check(p := q)
                if schedule.due or target.met(p) or taken == _SPG_STEPS:
                    break
            else:
                schedule.due = True  # no step is left at this τ
            schedule.learn(p := model.settled(p))
            yield p
