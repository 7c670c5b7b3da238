"""Where a subproblem starts. For a nonconvex loss that decides the answer, and no one start is enough."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from rfbench.solver.arrays import Array
from rfbench.solver.frames import method_of_frames
from rfbench.solver.inner import InnerSolver
from rfbench.solver.losses import LeastSquares
from rfbench.solver.model import Point
from rfbench.solver.targets import Radius

_NEARBY = 0.02  # fresh starts are not tried again within this share of a τ where they were
RR, RT = 10, 1e-2

class Starts:
    def __init__(self, inner: InnerSolver) -> None:
        self.inner, self.model = inner, inner.model
        self._explored: list[float] = []
        self._squares = self.model.with_loss(LeastSquares())
        self._fit: Point | None = None

    @cached_property
    def x_mf(self) -> Array | None:
        return method_of_frames(self.model, self.inner.progress)

    def choose(self, target: Radius, known: list[Point]) -> Point:
        """The start for `target`, given some solved points."""
        nearest = min(known, key=lambda p: self._distance(p, target))
        if self.model.loss.convex or not target.tau or (target.met(nearest) and target.is_zero(nearest)):
            return nearest
        if any(abs(target.tau - tau) <= _NEARBY * tau for tau in self._explored):
            known = [p for p in known if p is nearest or abs(p.norm - target.tau) <= 10 * _NEARBY * target.tau]
            return nearest if len(known) == 1 else self._race(target, iter(known))
        self._explored.append(target.tau)
        return self._race(target, self._fresh(target, known))

    @staticmethod
    def _distance(p: Point, target: Radius) -> float:
        if target.is_zero(p):  # an exact fit is the answer if it is inside the ball, and else a poor start
            return -1.0 if p.within(target.tau) else float("inf")
        return abs(p.norm - target.tau)

    def _fresh(self, target: Radius, known: list[Point]) -> Iterator[Point]:
        rough = Radius(target.tau, 1e-6 * self._squares.loss.value(self.model.y), RT)
        start = self._fit if self._fit and not rough.is_zero(self._fit) else self._squares.origin()
        self._fit = self.inner.solve(self._squares, start, rough, RR)
        yield self.model.point(self._fit.x, self._fit.r)
        yield from known
        if self.x_mf is not None:
            yield self.model.point(self.model.norm.project(self.x_mf, target.tau))

    def _race(self, target: Radius, starts: Iterator[Point]) -> Point:
        """Take each start far enough to tell the basins apart, and return the lowest."""
        rough, ends = replace(target, rtol=RT), []
        for start in starts:
            end = self.inner.solve(self.model, start, rough, RR)
            ends.append(end if end.within(target.tau) else self.model.point(self.model.norm.project(end.x, target.tau)))
            if target.is_zero(ends[-1]):
                break
        return min(ends, key=lambda p: p.rho)
