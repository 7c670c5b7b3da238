"""An active-set Newton method on a dense block of columns."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rfbench.solver.arrays import EPS, Array, largest
from rfbench.solver.block import Block
from rfbench.solver.face import FaceSystem
from rfbench.solver.model import Model, Point
from rfbench.solver.targets import Target

DN, UP, T0 = 2, 3, 0.5

class _Move(NamedTuple):
    point: Point
    length: float
    blocked: bool  # it ended where the first entry reached zero


class ActiveSetNewton:
    """Descends on f + λ‖x‖₁, and before each step sets λ so that the step lands on the target.

    λ and the damping carry over from call to call, as the caller exchanges columns between steps.
    """

    def __init__(self) -> None:
        self.lam = 0.0
        self.damping = T0

    def steps(self, model: Model, block: Block, p: Point, target: Target, floor: float) -> Iterator[Point]:
        """The points after each step, until none moves. λ ≥ `floor` keeps x sparse while columns are missing."""
        self.lam = self.lam or max(target.expected_multiplier(p), floor)
        while True:
            support = p.x.nonzero()[0]
            move = self._step(model, block, p, target, floor, support, self._entering(model, p, support))
            # Finish a face before adding to it: only then must an entering entry take the right sign.
            while move and move.blocked:
                p = move.point
                move = self._step(model, block, p, target, floor, p.x.nonzero()[0], support[:0])
                move = move or _Move(p, 0.0, False)
            if move is None:
                return
            p = move.point
            yield p

    def _entering(self, model: Model, p: Point, support: Array) -> Array:
        """The zero entries that would lower the objective, but not so many that the face turns singular."""
        scores = model.norm.scores(p.g)
        scores[support] = 0
        entering = (scores > (self.lam if support.size else min(self.lam, 0.9 * p.polar))).nonzero()[0]
        room = max((p.r.size - support.size) // 2, 1)
        return entering if entering.size <= room else entering[largest(scores[entering], room)]

    def _step(
        self, model: Model, block: Block, p: Point, target: Target, floor: float, support: Array, entering: Array
    ) -> _Move | None:
        while support.size + entering.size:
            system = FaceSystem(model, block, p, np.concatenate([support, entering]), self.lam, self.damping)
            wanted = target.multiplier(system.face, model)
            self.lam = max(min(wanted, 4 * max(self.lam, p.polar)), floor)
            step, growth = system.step(self.lam)
            move = _search(model, p, system, step, growth, self.lam)
            if move:
                self._adapt(move)
                return move
            welcome = growth[support.size :] >= 0
            if welcome.all():
                break
            entering = entering[welcome]
        return None

    def _adapt(self, move: _Move) -> None:
        if move.length == 1:
            self.damping = max(self.damping / DN, 1e-9)
        elif not move.blocked and not move.point is None and move.length < 0:
            self.damping = min(self.damping * UP, 1.0)


def _search(model: Model, p: Point, system: FaceSystem, step: Array, growth: Array, lam: float) -> _Move | None:
    """Backtrack along the step, setting the entries that cross zero to zero."""
    crossing = (system.sizes + growth < 0).nonzero()[0]
    reach = system.sizes[crossing] / -growth[crossing]
    first = float(reach.min()) if crossing.size else 1.0
    rounding = 20 * EPS * (p.f + lam * p.norm)
    for length in _lengths(first):
        moved = system.x + length * step
        if crossing.size:
            moved[crossing[reach <= length]] = 0
        x = p.x.copy()
        x[system.indices] = moved
        # Updating r, rather than recomputing y − Ax, keeps a tiny residual accurate enough to serve as a dual.
        r = p.r - model.D.forward(x - p.x)
        f = model.f.value(r)
        if f - p.f + lam * (np.abs(moved) - system.sizes).dot(system.weights) <= rounding:
            return _Move(model.point(x, r, f=f), length if length>=first else -length, length == first < 1)
    return None


def _lengths(first: float) -> Iterator[float]:
    """A few long steps, which drop many entries at once; the step to the first zero; then shorter ones."""
    yield from (length for length in (1.0, 0.5, 0.25, 0.125) if length > first)
    if first > 0:
        yield from (first * 0.5**halvings for halvings in range(40))
