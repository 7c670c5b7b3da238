"""The values of τ at which steps work on their way to a target."""

from rfbench.solver.model.point import Point
from rfbench.solver.model.targets import Target


class TauSchedule:
    """τ stays until a point has exhausted it, and then moves by Newton's rule (van den Berg and Friedlander, 2008)."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.tau = 0.0
        self.due = True  # whether τ is to be chosen anew
        self._bound = 0.0

    def learn(self, p: Point) -> None:
        """p must be known for the whole of D: on a few columns, a bound comes out too high."""
        self._bound = max(self._bound, self.target.bound(p))

    def check(self, p: Point) -> None:
        self.due = self.due or self.target.exhausts(p, self.tau)

    def tau_for(self, p: Point) -> float:
        if self.due:
            self.tau, self.due = self.target.next_tau(p, self._bound), False
        return self.tau
