"""Continuation in λ (Hale, Yin and Zhang, 2008): a floor under it keeps x sparse while columns are missing."""

import math

import numpy as np

from rfbench.solver.model.point import Measures, Model, Point
from rfbench.solver.model.targets import Target

# In each round the floor falls to the first share of the best score, and at least to the second share of itself.
# The more exact the steps, the further it may fall.
EXACT_STAGE, NEWTON_STAGE, GRADIENT_STAGE = (0.03, 0.55), (0.1, 0.6), (0.1, 0.5)
# Below this independence, a column's score says little about whether it will be needed, so far lower ones pass.
CORRELATED, CORRELATED_SHARE = 0.5, 0.1
_AT_FLOOR = 1.2  # with no score above this times the floor, its stage is solved
_BELOW = 1 - 1e-12  # so that the best column always passes


def solves_stage(p: Measures, lam: float, floor: float) -> bool:
    return lam == floor and p.polar < _AT_FLOOR * floor


class Continuation:
    def __init__(self, model: Model, target: Target) -> None:
        self._model, self._target = model, target
        self.lam, self.floor = 0.0, math.inf  # λ is that of the last step
        self._reached = False

    def lower(self, p: Point, best: float, stages: tuple[float, float], complete: bool) -> None:
        """`best` is the best score outside the working set, which was `complete` if it missed no column last time."""
        self._reached, (stage, fall) = self.lam > self.floor, stages
        if complete and best < self.floor < math.inf and not self._reached:
            # Nothing happens until the next column enters, which may be decades away if the columns' units differ.
            norm = self._model.norm
            next_to_enter = float(np.where(norm.support(p.x), 0, norm.scores(p.g)).max())
            fall = stage * (min(next_to_enter / self.floor, 1) or 1)
        self.floor = min(fall * self.floor, stage * ((best if stages is EXACT_STAGE else 0.0) or p.multiplier))
        if stages is GRADIENT_STAGE:  # these steps would smear x over the set
            self.floor = max(self.floor, stage * best)

    def threshold(self, p: Point, best: float, independence: float) -> float:
        """The λ against which columns are judged."""
        if self._reached and self.lam > self.floor:
            return self.lam
        share = CORRELATED_SHARE if independence < CORRELATED else 1.0
        return max(share * min(self._target.expected_multiplier(p), _BELOW * best), self.floor)
