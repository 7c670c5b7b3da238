"""A bracket on the multiplier λ* at the target. Its ends rest on duality alone, so no rough point can mislead it.

Let φ(t) be the least f with ‖x‖₁ ≤ t. It is convex, and has the slope −λ* at the target's norm τ. A point with the norm
t, the best correlation λ and the duality gap e lies above φ, and gives a line below it:

    f ≥ φ(t) ≥ φ(τ) + λ*·(τ − t),    φ(τ) ≥ f − e − λ·(τ − t).

Together they are λ*·(τ − t) ≤ λ·(τ − t) + e. So λ + e/(τ − t) bounds λ* from above if the point is short of the target,
and from below if it is beyond. For a level σ the same two lines are solved for τ − t (`Target.multiplier_bound`).
"""

import math

from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.targets import Target
from rfbench.solver.tolerances import NORM_ROUNDING

_PROGRESS = 0.1  # the share of the error, or of the bracket's width in log λ, that counts as progress
_FALL = 0.1  # of λ in a step, while no point has passed the target


class Bracket:
    """`low` ≤ λ* ≤ `high`. `idle` counts the points since the bracket or the error last shrank by a share."""

    def __init__(self, model: Model, target: Target, start: Point) -> None:
        self._model, self._target = model, target
        self.low, self.high, self.idle = 0.0, math.inf, 0
        self._ends: dict[bool, Point] = {}  # the points that gave them, by whether they fall short of the target
        self._error = self._height = math.inf  # at their last fall
        self.nearest = start  # to the target
        self.narrowed(start)

    def narrowed(self, p: Point) -> Point:
        """Learn from p, and hand it on."""
        self.idle += 1
        if (error := self._target.error(p)) < (1 - _PROGRESS) * self._error:
            self._error, self.nearest, self.idle = error, p, 0
        # On the way down the curve, the error hardly changes. But ρ and the best correlation fall.
        if self._target.shortfall(p) > 0 and (height := p.rho * p.polar) < (1 - _PROGRESS) * self._height:
            self._height, self.idle = height, 0
        if self._model.loss.convex and self.high > self.low * (1 + NORM_ROUNDING):
            is_short, bound = self._target.shortfall(p) > 0, self._target.multiplier_bound(p)
            if is_short and bound * self._factor < self.high:
                self.high, self._ends[True], self.idle = max(bound, self.low), p, 0
            elif not is_short and bound > self.low * self._factor:
                self.low, self._ends[False], self.idle = min(bound, self.high), p, 0
        return p

    @property
    def _factor(self) -> float:
        """By which an end must move. The width counts as 1 at the most."""
        return math.exp(_PROGRESS * min(math.log(self.high / self.low), 1) if self.low else _PROGRESS)

    def false_position(self, p: Point) -> tuple[float, Point]:
        """Where the chord from p to the end across the target meets it: λ, kept clear of the ends, and the point."""
        model, shortfall = self._model, self._target.shortfall
        other = self._ends.get(shortfall(p) <= 0) or (model.origin() if shortfall(p) <= 0 else None)
        if other is None or shortfall(other) == shortfall(p):  # at τ = 0 the origin is not across the target
            lam = (p.mean_correlation or p.polar) * max(self._target.expected_multiplier(p) / (p.polar or 1.0), _FALL)
        else:
            share = shortfall(p) / (shortfall(p) - shortfall(other))
            lam = (1 - share) * (p.mean_correlation or p.polar) + share * (other.mean_correlation or other.polar)
            p = model.point(p.x + share * (other.x - p.x), p.r + share * (other.r - p.r))
        return min(max(lam, self.low * self._factor**2), self.high / self._factor**2), p
