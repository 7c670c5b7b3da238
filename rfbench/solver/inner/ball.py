"""Working towards a target inside a ball, for steps that need a τ."""

from rfbench.solver.inner.targets import Target
from rfbench.solver.model.model import Point


class Ball:
    """The ball in which steps work on their way to a target. Its τ moves whenever a point outgrows it."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.tau = 0.0
        self.due = True  # whether τ is to be chosen anew
        self._bound = 0.0

    def learn(self, p: Point) -> None:
        """p must be known for the whole of D: on a few columns, a bound comes out too high."""
        self._bound = max(self._bound, self.target.bound(p))

    def check(self, p: Point) -> None:
        self.due = self.due or self.target.outgrown(p, self.tau)

    def radius(self, p: Point) -> float:
        if self.due:
            self.tau, self.due = self.target.radius(p, self._bound), False
        return self.tau
