"""The best point that a solve has met, which is its answer should a limit strike."""

import math

import numpy as np

from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import Loss


class Incumbent:
    """Of the points with ‖x‖₁ ≤ `tau`: the least norm with ρ ≤ `ceiling`, or else the least ρ."""

    def __init__(self, loss: Loss, origin: Array, y: Array, ceiling: float = 0.0, tau: float = math.inf) -> None:
        self._loss, self._ceiling, self._tau = loss, ceiling, tau
        self._values, self._size = origin, origin.size
        self._indices: Array | None = None
        self.r, self.rho, self.norm = y, loss.value(y), 0.0

    @property
    def feasible(self) -> bool:
        return self.rho <= self._ceiling

    @property
    def x(self) -> Array:
        if self._indices is None:
            return self._values
        x = np.zeros(self._size, self._values.dtype)
        x[self._indices] = self._values
        return x

    def offer(self, values: Array, indices: Array | None, r: Array, norm: float, loss: Loss, rho: float) -> None:
        """x has `values` at `indices`, or everywhere. `rho` is its misfit under `loss`, which may be another."""
        if norm > self._tau or (self.feasible and norm >= self.norm):
            return
        rho = rho if loss is self._loss else self._loss.value(r)
        if (max(rho, self._ceiling), norm) < (max(self.rho, self._ceiling), self.norm):
            self._values, self._indices, self.r, self.rho, self.norm = values, indices, r, rho, norm
