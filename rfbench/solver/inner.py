"""What the drivers ask of a subproblem solver, and the paper's own."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import islice

from rfbench.solver.arrays import Array
from rfbench.solver.model import Model, Point
from rfbench.solver.progress import Progress
from rfbench.solver.spg import SpectralGradient
from rfbench.solver.targets import Target

_PATIENCE = 300  # rounds in which the error must fall by a tenth


class InnerSolver(ABC):
    """Moves a point towards a target in rounds. After each, the point is known for the whole of D."""

    def __init__(self, model: Model, progress: Progress) -> None:
        self.model, self.progress = model, progress

    @abstractmethod
    def _rounds(self, model: Model, p: Point, target: Target) -> Iterator[Point]: ...

    def rounds(self, model: Model, p: Point, target: Target) -> Iterator[Point]:
        """The points after each round, until the target is met, time is up, or nothing improves.

        `model` may differ from the solver's own in its loss.
        """
        if target.met(p):
            return
        record, waited, idle = float("inf"), 0, 0
        for q in self._rounds(model, p, target):
            yield q
            error = target.error(q)
            record, waited = (error, 0) if error < 0.9 * record else (record, waited + 1)
            idle = idle + 1 if waited and _alike(p, q) else 0
            if target.met(q) or self.progress.late or waited > _PATIENCE or idle > 5:
                return
            p = q

    def solve(self, model: Model, p: Point, target: Target, rounds: int | None = None) -> Point:
        for q in islice(self.rounds(model, p, target), rounds):
            p = q
        return p

    def residual(self, x: Array) -> Array:
        """y − Dx afresh."""
        return self.model.y - self.model.D.forward(x)


def _alike(p: Point, q: Point) -> bool:
    return abs(p.rho - q.rho) <= 1e-13 * p.rho and abs(p.norm - q.norm) <= 1e-11 * p.norm


class Descent:
    """Gradient steps towards a target. They work at one τ, which moves when the target says it is outgrown."""

    def __init__(self, method: SpectralGradient, target: Target) -> None:
        self.method, self.target = method, target
        self.tau = 0.0  # 0 until it is chosen
        self.outgrown = False  # whether the last point has outgrown its τ

    def aim(self, p: Point) -> None:
        """Choose τ from p, if a new one is due."""
        if not self.tau or self.outgrown:
            self.tau, self.outgrown = self.target.radius(p), False

    def steps(self, model: Model, p: Point) -> Iterator[Point]:
        """The points after each step, until the target is met or no step is left."""
        while True:
            self.aim(p)
            for q in self.method.steps(model, p, self.tau):
                p, self.outgrown = q, self.target.outgrown(q, self.tau)
                yield p
                if self.target.met(p):
                    return
                if self.outgrown:
                    break
            else:
                self.tau = 0.0
                return


class PlainSpg(InnerSolver):
    """`inner="spg"`: spectral projected gradient on the whole of D, with the sorting projection."""

    def _rounds(self, model: Model, p: Point, target: Target) -> Iterator[Point]:
        descent = Descent(SpectralGradient(), target)
        while True:
            for q in islice(descent.steps(model, p), 100):
                p = q
                if descent.outgrown or self.progress.late:
                    break
            yield p
