"""The misfits ρ of the paper's Section IV. On complex data each acts on the moduli."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Real

import numpy as np

from rfbench.solver.model.arrays import Array, inner, length, phase
from rfbench.solver.model.errors import InputTypeError, InputValueError
from rfbench.solver.model.foreign import scalar

_DIFFERENCE = 1e-6  # the relative step of a central difference: near the cube root of the rounding


class Loss(ABC):
    """A smooth misfit ρ(r) = Σ φ(|rᵢ|) with φ(0) = 0. Subclass it with `value` and `gradient`.

    Set `convex = True` if φ is convex: answers then carry a certificate, which is only as true as that claim.
    """

    convex: bool = False

    @abstractmethod
    def value(self, r: Array) -> float:
        """ρ(r)."""

    @abstractmethod
    def gradient(self, r: Array) -> Array:
        """∇ρ(r), which is φ′(|r|)·r/|r|."""

    def curvature(self, r: Array) -> Array:
        """φ″(|r|) for each entry. The default, a finite difference, only guides the steps."""
        h = _DIFFERENCE * (np.abs(r) + _DIFFERENCE * (np.abs(r).max() or 1.0))
        unit = phase(r)
        change = self.gradient(r + h * unit) - self.gradient(r - h * unit)
        return np.asarray((change * unit.conj()).real / (2 * h))


@dataclass(frozen=True)
class LeastSquares(Loss):
    """ρ(r) = ‖r‖₂, not its square."""

    convex = True

    def value(self, r: Array) -> float:
        return length(r)

    def gradient(self, r: Array) -> Array:
        return r / (length(r) or 1.0)


@dataclass(frozen=True)
class Huber(Loss):
    """φ(t) = t²/(2δ) up to δ, and t − δ/2 beyond. δ is in the units of y."""

    delta: float = 5e-3
    convex = True

    def __post_init__(self) -> None:
        _keep_positive(self, "delta")

    def value(self, r: Array) -> float:
        size = np.abs(r)
        capped = np.minimum(size, self.delta)
        return inner(capped, size - 0.5 * capped) / self.delta

    def gradient(self, r: Array) -> Array:
        return np.asarray(r / np.maximum(np.abs(r), self.delta))

    def curvature(self, r: Array) -> Array:
        return np.asarray((np.abs(r) <= self.delta) / self.delta)


@dataclass(frozen=True)
class StudentT(Loss):
    """φ(t) = (ν/2)·log(1 + t²/ν), which is not convex. √ν is in the units of y.

    The paper prints the factor ν, but all its numbers use ν/2.
    """

    nu: float = 1e-2

    def __post_init__(self) -> None:
        _keep_positive(self, "nu")

    def value(self, r: Array) -> float:
        return 0.5 * self.nu * float(np.log1p(self._squared_ratio(r)).sum())

    def gradient(self, r: Array) -> Array:
        return np.asarray(r / (1 + self._squared_ratio(r)))

    def curvature(self, r: Array) -> Array:
        ratio = self._squared_ratio(r)
        return np.asarray((1 - ratio) / (1 + ratio) ** 2)

    def _squared_ratio(self, r: Array) -> Array:
        return np.asarray((r * r.conj()).real / self.nu)


class HalfSquares(Loss):
    """½‖r‖², the smooth function that is minimised in place of least squares."""

    convex = True

    def value(self, r: Array) -> float:
        return 0.5 * inner(r, r)

    def gradient(self, r: Array) -> Array:
        return r


LOSSES: dict[str, type[Loss]] = {"ls": LeastSquares, "huber": Huber, "student": StudentT}


def _keep_positive(loss: Loss, name: str) -> None:
    """Check that field, and hold it as Python's number."""
    object.__setattr__(loss, name, value := scalar(getattr(loss, name)))
    if not isinstance(value, Real):
        raise InputTypeError(f"{name} must be a number, not {type(value).__name__}")
    if not 0 < float(value) < math.inf:
        raise InputValueError(f"{name} must be positive and finite, not {value}")
