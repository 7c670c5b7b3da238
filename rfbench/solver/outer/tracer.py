"""The search for the answer to (P_τ)."""

from itertools import islice

from rfbench.solver.inner.loop import InnerSolver
from rfbench.solver.model.incumbent import Incumbent
from rfbench.solver.model.point import Point
from rfbench.solver.model.progress import Stop
from rfbench.solver.model.targets import TauTarget
from rfbench.solver.nonconvex.schedule import Schedule
from rfbench.solver.tolerances import NORM_ROUNDING


class Tracer:
    """Solves (P_τ) for one τ after another, and keeps what the inner solver has learnt."""

    def __init__(self, inner: InnerSolver, origin: Point) -> None:
        self.model, self.origin, self._inner, self._schedule = inner.model, origin, inner, Schedule(inner)

    def descend(self, p: Point, target: TauTarget, rounds: int | None = None) -> Point:
        """For a nonconvex loss, without looking for another minimum."""
        self.model.progress.restart()
        return self.model.confined(self.search(p, target, explore=False, rounds=rounds)[0], target.tau)

    def search(
        self, p: Point, target: TauTarget, explore: bool = True, rounds: int | None = None
    ) -> tuple[Point, Incumbent, Stop]:
        """The last point, the best one, and why there is no better."""
        model, origin = self.model, self.origin
        progress, p = model.progress, p if target.tau else origin
        best = Incumbent(model.loss, origin.x, origin.r, tau=target.tau * (1 + NORM_ROUNDING))
        best.offer(p.x, p.r, p.norm, model.loss, p.rho)
        try:
            with progress.searching(best):
                p = self._schedule.start_in(target, [p]) if explore else p
                for q in islice(self._inner.rounds(model, p, target), rounds):
                    p = q
                    progress.record(model.step(p, 0.0))
                    if not target.met(p):
                        progress.enforce_limits()
                p = model.confined(p, target.tau)
        except Stop as limit:
            return p, best, limit
        return p, best, Stop("stalled", self._inner.obstacle)
