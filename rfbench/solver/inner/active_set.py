"""An active-set Newton method on a dense block of columns, after Osborne, Presnell and Turlach (2000)."""

import math
import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rfbench.solver.inner.block import Block
from rfbench.solver.inner.face import FaceStep, FaceSystem
from rfbench.solver.inner.schedule import TauSchedule
from rfbench.solver.model.arrays import EPS, Array, largest
from rfbench.solver.model.point import Model, Point

_REVERSALS = 25  # of λ, before x is confined. Pivoting through a near-linear program has some that do no harm.
_REVERSAL = 1e-3  # a smaller change of log λ is none
_MOST_FALL, _MOST_RISE = 100, 4  # of λ's floor in a round, and of λ in a step
_AT_FLOOR = 1.001  # with no score above this times the floor, the stage is solved
_STATIONARY = 1e-4  # the misalignment at which τ may move
_FIRST_SCORES = 0.9  # of the best: these enter an empty face
_FIRST_DAMPING, _LEAST_DAMPING, _MORE_DAMPING = 0.5, 1e-9, 3  # as in Levenberg and Marquardt's method
_ARMIJO, _ROUNDING = 1e-4, 20 * EPS
_LONG_STEPS, _HALVINGS = (1.0, 0.5, 0.25, 0.125), 40
_INSIDE = 1 + 5e-13  # half of the rounding that `Point.within` allows


class _Move(NamedTuple):
    point: Point
    length: float
    first: float  # the length at which the first entry reaches zero, or 1

    @property
    def blocked(self) -> bool:
        """Whether signs cut the step short."""
        return self.length == self.first < 1 or self.first < self.length < 0.5


class ActiveSet:
    """Descends on f + λ‖x‖₁, and before each step sets λ so that the step lands on the target.

    That is quick, but as λ moves nothing is monotone, and faces that disagree can send λ to and fro for ever.
    Once they start to, x is confined to a ball and f alone must fall, which cannot cycle.
    The state carries over from call to call, as the caller exchanges columns between steps.
    """

    def __init__(self, schedule: TauSchedule) -> None:
        self.schedule, self.target = schedule, schedule.target
        self.lam = 0.0
        self.floor = math.inf  # of λ: it falls in stages, which keeps x sparse while columns are missing
        self.finished = True  # False while entries are still leaving the face
        self._damping = _FIRST_DAMPING
        self._most_entering = sys.maxsize  # how many entries may enter at once
        self._tau: float | None = None  # of the ball, once x is confined
        self._change, self._reversals = 0.0, 0  # the last change of log λ, and how often it has turned round

    @property
    def confined(self) -> bool:
        return self._tau is not None

    def prepare(self, p: Point, stage: float) -> None:
        """Set the floor or the ball from p, which is known for the whole of D."""
        if self._reversals < _REVERSALS:
            # One chance exact fit must not take the floor away, so it falls no more than a hundredfold.
            lowest = 0.0 if math.isinf(self.floor) else self.floor / _MOST_FALL
            self.floor = min(self.floor, max(stage * p.multiplier, lowest))
        else:
            self.schedule.due |= self._tau is None or p.misalignment < _STATIONARY
            self.schedule.check(p)
            self.floor, self._tau = 0.0, self.schedule.tau_for(p)

    def steps(self, model: Model, block: Block, p: Point) -> Iterator[Point]:
        """The points after each step, until the target is met, λ's floor is reached, or nothing moves."""
        self.lam = self.lam or max(self.target.expected_multiplier(p), self.floor)
        self.finished = True
        if self._tau is not None and not p.within(self._tau):
            yield (p := model.point(*_shrunk(model, p.x, p.r, self._tau)))
        while True:
            if not model.quadratic:
                self._damping = min(self._damping, max(self.target.error(p), _LEAST_DAMPING))
            support = p.x.nonzero()[0]
            entering = self._entering(model, p, support) if self.finished else support[:0]
            move = self._step(model, block, p, support, entering)
            if move is None and self.finished:
                self._reversals += 1
                return
            # Finish a face before adding to it: only then is an entering entry sure to take the right sign.
            self.finished = move is None or not move.blocked
            if move:
                yield (p := move.point)
                if self.target.met(p) or (self.lam == self.floor and p.multiplier < _AT_FLOOR * self.floor):
                    return

    def _entering(self, model: Model, p: Point, support: Array) -> Array:
        """The zero entries that would lower the objective, but not so many that the face turns singular."""
        scores = model.norm.scores(p.g)
        scores[support] = 0
        entering = (scores > (self.lam if support.size else min(self.lam, _FIRST_SCORES * p.polar))).nonzero()[0]
        most = max(min((p.r.size - support.size) // 2, self._most_entering), 1)
        return entering if entering.size <= most else entering[largest(scores[entering], most)]

    def _step(self, model: Model, block: Block, p: Point, support: Array, entering: Array) -> _Move | None:
        """If the step fails, try again without the entering entries that want the wrong sign."""
        while support.size + entering.size:
            system = FaceSystem(model, block, p, np.concatenate([support, entering]), self.lam, self._damping)
            self._steer(model, p, system)
            step = system.step(self.lam)
            if move := self._search(model, p, system, step):
                self._adapt(move, support.size, entering.size)
                return move
            welcome = step.growth[support.size :] >= 0
            if welcome.all():
                break
            entering = entering[welcome]
        return None

    def _steer(self, model: Model, p: Point, system: FaceSystem) -> None:
        if self._tau is not None:
            self.lam = max(system.face.multiplier_at_norm(self._tau), 0.0)
            return
        lam = max(
            min(self.target.face_multiplier(system.face, model), _MOST_RISE * max(self.lam, p.multiplier)), self.floor
        )
        change = math.log(lam / self.lam)
        if abs(change) > _REVERSAL:
            self._reversals += change * self._change < 0 and abs(change) > 0.5 * abs(self._change)
            self._change = change
        self.lam = lam

    def _search(self, model: Model, p: Point, system: FaceSystem, step: FaceStep) -> _Move | None:
        """Backtrack along the step, setting the entries that cross zero to zero."""
        crossing = (step.growth < -system.sizes).nonzero()[0]
        reach = system.sizes[crossing] / -step.growth[crossing] if crossing.size else crossing
        first = float(reach.min()) if crossing.size else 1.0
        rounding = _ROUNDING * (p.f + self.lam * p.norm)
        for length in _lengths(first):
            d = np.zeros(p.x.size, p.x.dtype)
            d[system.indices] = step.d if length == 1 else length * step.d
            if crossing.size:
                zeroed = system.indices[crossing[reach <= length]]
                d[zeroed] = -p.x[zeroed]
            # Updating r, rather than recomputing y − Ax, keeps a tiny residual accurate enough to serve as a dual.
            x, r, penalty = p.x + d, p.r - model.D.forward(d), 0.0
            if self._tau is None:
                penalty = self.lam * (model.norm(x) - p.norm)
            else:
                x, r = _shrunk(model, x, r, self._tau)
            f = model.f.value(r)
            if f - p.f + penalty <= rounding - _ARMIJO * min(length, first) * step.decrement:
                return _Move(model.point(x, r, f=f), length, first)
        return None

    def _adapt(self, move: _Move, held: int, entered: int) -> None:
        if move.blocked:
            self._most_entering = max(min(self._most_entering, entered or held) // 2, 2)
        else:
            self._most_entering = max(self._most_entering, 2 * entered)
        if move.length == 1:
            self._damping = max(self._damping / 2, _LEAST_DAMPING)
        elif move.length < move.first:  # the quadratic model was at fault, not a sign
            self._damping = min(self._damping * _MORE_DAMPING, 1.0)


def _lengths(first: float) -> Iterator[float]:
    """A few long steps, which drop many entries at once; the step to the first zero; then shorter ones."""
    for length in _LONG_STEPS:
        if length > first:
            yield length
    for halvings in range(_HALVINGS if first else 0):
        yield first * 0.5**halvings


def _shrunk(model: Model, x: Array, r: Array, tau: float) -> tuple[Array, Array]:
    """x and its residual, scaled into the ball if need be. Unlike a projection, this keeps the face."""
    norm = model.norm(x)
    if norm <= tau * _INSIDE:
        return x, r
    return x * (tau / norm), r + (1 - tau / norm) * (model.y - r)
