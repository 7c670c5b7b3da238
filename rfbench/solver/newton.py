"""An active-set Newton method on a dense block of columns."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rfbench.solver.arrays import EPS, Array, largest
from rfbench.solver.block import Block
from rfbench.solver.face import FaceSystem
from rfbench.solver.model import Model, Point
from rfbench.solver.targets import Target


class _Move(NamedTuple):
    point: Point
    length: float
    first: float  # the length at which the first entry reaches zero, or 1

    @property
    def blocked(self) -> bool:
        return self.length == self.first < 1


class ActiveSetNewton:
    """Descends on f + λ‖x‖₁, and before each step sets λ so that the step lands on the target.

    λ and the damping carry over from call to call, as the caller exchanges columns between steps.
    """

    def __init__(self, target: Target) -> None:
        self.target = target
        self.lam = 0.0
        self.floor = np.inf  # of λ: the caller lowers it in stages, which keeps x sparse while columns are missing
        self.damping = 0.5
        self.finished = True  # False while entries leave the face one at a time

    def steps(self, model: Model, block: Block, p: Point) -> Iterator[Point]:
        """The points after each step, until the target is met, λ's floor is reached, or nothing moves."""
        self.lam = self.lam or max(self.target.expected_multiplier(p), self.floor)
        self.finished = True
        while True:
            if not model.quadratic:
                self.damping = min(self.damping, max(self.target.error(p), 1e-9))
            support = p.x.nonzero()[0]
            move = self._step(model, block, p, support, self._entering(model, p, support) if self.finished else support[:0])
            if move is None and self.finished:
                return
            # Finish a face before adding to it: only then is an entering entry sure to take the right sign.
            self.finished = move is None or not move.blocked
            if move:
                p = move.point
                yield p
                if self.target.met(p) or (self.lam == self.floor and p.polar < 1.001 * self.floor):
                    return

    def _entering(self, model: Model, p: Point, support: Array) -> Array:
        """The zero entries that would lower the objective, but not so many that the face turns singular."""
        scores = model.norm.scores(p.g)
        scores[support] = 0
        entering = (scores > (self.lam if support.size else min(self.lam, 0.9 * p.polar))).nonzero()[0]
        room = max((p.r.size - support.size) // 2, 1)
        return entering if entering.size <= room else entering[largest(scores[entering], room)]

    def _step(self, model: Model, block: Block, p: Point, support: Array, entering: Array) -> _Move | None:
        """If the step fails, try again without the entering entries that wanted the wrong sign."""
        while support.size + entering.size:
            system = FaceSystem(model, block, p, np.concatenate([support, entering]), self.lam, self.damping)
            wanted = self.target.multiplier(system.face, model)
            self.lam = max(min(wanted, 4 * max(self.lam, p.polar)), self.floor)
            step, growth = system.step(self.lam)
            if move := _search(model, p, system, step, growth, self.lam):
                self._adapt(move)
                return move
            welcome = growth[support.size :] >= 0
            if welcome.all():
                break
            entering = entering[welcome]
        return None

    def _adapt(self, move: _Move) -> None:
        if move.length == 1:
            self.damping = max(self.damping / 2, 1e-9)
        elif move.length < move.first:  # the quadratic model was at fault, not a sign
            self.damping = min(self.damping * 3, 1.0)


def _search(model: Model, p: Point, system: FaceSystem, step: Array, growth: Array, lam: float) -> _Move | None:
    """Backtrack along the step, setting the entries that cross zero to zero."""
    crossing = (growth < -system.sizes).nonzero()[0]
    reach = system.sizes[crossing] / -growth[crossing] if crossing.size else crossing
    first = float(reach.min()) if crossing.size else 1.0
    rounding = 20 * EPS * (p.f + lam * p.norm)
    for length in _lengths(first):
        moved = system.x + (step if length == 1 else length * step)
        if crossing.size:
            moved[crossing[reach <= length]] = 0
        x = p.x.copy()
        x[system.indices] = moved
        # Updating r, rather than recomputing y − Ax, keeps a tiny residual accurate enough to serve as a dual.
        r = p.r - model.D.forward(x - p.x)
        f = model.f.value(r)
        if f - p.f + lam * (model.norm(x) - p.norm) <= rounding:
            return _Move(model.point(x, r, f=f), length, first)
    return None


def _lengths(first: float) -> Iterator[float]:
    """A few long steps, which drop many entries at once; the step to the first zero; then shorter ones."""
    for length in (1.0, 0.5, 0.25, 0.125):
        if length > first:
            yield length
    for halvings in range(40 if first else 0):
        yield first * 0.5**halvings
