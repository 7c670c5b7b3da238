"""Guesses of what work costs, in nanoseconds of a slow core. They come from sizes, never from a clock."""

from functools import cached_property

import numpy as np

from rfbench.solver.inner.engines.local import are_local, nonzeros
from rfbench.solver.model.arrays import width
from rfbench.solver.model.point import Model
from rfbench.solver.model.progress import BLOCKED, SCATTERED

CALLS = 2e5  # of Python in one step
SQUARES = 3  # matrices of the size of its Hessian that an exact step holds
_ENTRY = 0.6  # of an array, in a product
_TRANSFORM_CALL, _TRANSFORM_ENTRY = 3e4, 30.0  # an operator is taken to be a fast transform
_PASSES = 15  # of a gradient step over an entry of a vector
_LEAST_ROOM, _COPIES = 2 * 10**8, 2  # numbers that an engine may hold: 1.6 GB, or so many copies of D
_STEPS = 40.0  # of a first-order method in a solve, if the columns are orthogonal


class Costs:
    def __init__(self, model: Model) -> None:
        self._D, self._progress = (D := model.D), model.progress
        self._m = D.shape[0] * width(D.y_type)
        if D.entries is None:  # an operator
            self.column = _TRANSFORM_CALL + _TRANSFORM_ENTRY * sum(D.shape)
        else:
            self.column = D.entries * width(D.y_type) * _ENTRY * (SCATTERED if D.sparse else 1)
        further = BLOCKED if D.is_array else 1.0  # an array is read once for all signals
        self.product = self.column * (1 + further * (D.signals - 1))  # `column` is that for a single vector

    @property
    def counted(self) -> float:
        """Of all multiplications so far."""
        return self._D.products * self.product / self._D.signals + self.streamed(self._progress.effort)

    def has_room(self, numbers: int) -> bool:
        """In memory. An engine that has none waits, and the others go on from its point."""
        return numbers <= max(_LEAST_ROOM, _COPIES * (self._D.entries or 0) * width(self._D.y_type))

    def streamed(self, multiplications: float) -> float:
        """Where each entry is read from memory, to be used once."""
        return _ENTRY * multiplications

    def blocked(self, multiplications: float) -> float:
        """In a product of two matrices."""
        return _ENTRY * BLOCKED * multiplications

    def gradient_step(self, columns: int) -> float:
        """On an operator, fewer columns make a product no cheaper."""
        share = 1.0 if self._D.is_operator else columns / self._D.shape[1]
        return CALLS + 2 * share * self.product + _PASSES * self._D.signals * (self._m + columns)

    def gradient_solve(self, columns: int, independence: float) -> float:
        return _STEPS / independence * self.gradient_step(columns)

    def fetching(self, columns: int) -> float:
        """An operator's cost a product each, and about as many again are dropped on the way. A matrix's are at hand."""
        return 2 * columns * self.column if self._D.is_operator else 0.0

    def gram(self, columns: int, stored: bool) -> float:
        unknowns = columns * width(self._D.x_type)
        if stored:
            return self.blocked(self._m * unknowns**2)
        if self._D.is_operator and are_local(unknowns, self._density):
            return self.streamed(SCATTERED * self._m * (unknowns * self._density) ** 2)
        return (unknowns if self._D.spaces.real_linear else columns) * self.gradient_step(columns)

    @cached_property
    def _density(self) -> float:
        """Of an operator's columns, as one of them has it."""
        column = self._D.real_rows(np.array([self._D.shape[1] // 2]))[0]
        return nonzeros(column, self._D.eps).size / len(column)
