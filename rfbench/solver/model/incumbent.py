"""The best point that a solve has met, which is its answer should a limit strike."""

import math

from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import Loss


class Incumbent:
    """Of the points with ‖x‖₁ ≤ `tau`: the least norm with ρ ≤ `ceiling`, or else the least ρ."""

    def __init__(self, loss: Loss, origin: Array, y: Array, ceiling: float = 0.0, tau: float = math.inf) -> None:
        self._loss, self._ceiling, self._tau = loss, ceiling, tau
        self.x, self.r, self.rho, self.norm = origin, y, loss.value(y), 0.0

    @property
    def feasible(self) -> bool:
        return self.rho <= self._ceiling

    def offer(self, x: Array, r: Array, norm: float, loss: Loss, rho: float) -> None:
        """`rho` is x's misfit under `loss`, which may be another."""
        if norm > self._tau or (self.feasible and norm >= self.norm):
            return
        rho = rho if loss is self._loss else self._loss.value(r)
        if (max(rho, self._ceiling), norm) < (max(self.rho, self._ceiling), self.norm):
            self.x, self.r, self.rho, self.norm = x, r, rho, norm
