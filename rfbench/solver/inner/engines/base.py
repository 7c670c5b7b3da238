"""What an engine is. To add one, subclass `Engine` and enter it in `inner/solvers.py`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from rfbench.solver.inner.engines.costs import Costs
from rfbench.solver.model.arrays import Array, spread
from rfbench.solver.model.point import Measures, Model, Point
from rfbench.solver.model.targets import Target

COHERENT = 0.05  # the independence of polynomial features is far below this, and that of random columns above
_ROUGH = 0.01  # a precision that only a start is asked for


class Form(Enum):
    """In which an engine takes D."""

    WHOLE = auto()
    PART = auto()  # the working set, as is quickest to multiply by
    BLOCK = auto()  # the working set as a `Block`, which has a Gram matrix


@dataclass
class Aim:
    """Lower f + λ‖x‖₁, with the λ at which f = `level` or ‖x‖₁ = `tau`, but none below `floor`.

    A `level` or `tau` that is not meant is infinite. If both are, λ is held at the floor. Steps that go on
    from one round to the next find a new floor in their aim.
    """

    level: float
    tau: float
    floor: float
    lam: float  # a guess of it
    precision: float  # the share by which a correlation may exceed λ in the end

    def damps_slowly(self, model: Model, is_coherent: bool) -> bool:
        """Whether Newton's damping eases slowly. On coherent columns a small change of curvature swaps many."""
        return is_coherent and model.loss.convex and not self.is_rough

    @property
    def is_rough(self) -> bool:
        """A start needs only the first few of Newton's steps, and a local minimum depends on how quickly they come."""
        return self.precision > _ROUGH

    @property
    def is_fixed(self) -> bool:
        return self.level == -math.inf and self.tau == math.inf


class Move(NamedTuple):
    """Where a step has led: x has `values` at `indices`, or everywhere."""

    values: Array
    r: Array
    lam: float
    cost: float  # of the step, as `Costs` guesses it. It sets the length of a round
    estimate: Measures | None  # on the engine's columns. None if the step has solved those exactly
    indices: Array | None = None
    independence: float | None = None  # of the columns, if the step shows it: 1 if orthogonal, near 0 if not

    def placed(self, size: int) -> Array:
        return self.values if self.indices is None else spread(self.values, self.indices, size)


class Engine(ABC):
    """One is made for each target, and may keep what it learns on the way there."""

    exact = False  # whether a step solves a quadratic model exactly

    def __init__(self, model: Model, costs: Costs) -> None:
        self.model, self.costs = model, costs

    @staticmethod
    def takes(model: Model, target: Target) -> bool:
        """Whether it is made for them."""
        return True

    @abstractmethod
    def price(self, size: int, independence: float) -> float:
        """A guess of what a solve on `size` columns costs."""

    @abstractmethod
    def form(self, size: int) -> Form: ...

    @abstractmethod
    def steps(self, model: Model, p: Point, aim: Aim) -> Iterator[Move]:
        """`model` and p are in the engine's form. It may end when it can do no more."""
