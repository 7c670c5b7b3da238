"""The three ways to name a point of the Pareto curve: by its norm τ, its misfit σ, or its multiplier λ."""

import math
from dataclasses import dataclass

from rfbench.solver.model.point import Measures, Model

_NEAR_LEVEL = 0.03  # a point whose misfit is further from σ is still on its way along the curve
FINER = 0.1  # at a fixed λ, the optimality conditions are solved to this share of the precision


@dataclass(frozen=True)
class TauTarget:
    """(P_τ), solved to a duality gap of `atol` + `rtol`·|ρ − σ|: roughly far from the root, finely near it.

    `most_gap` limits that gap.
    """

    tau: float
    atol: float
    rtol: float
    sigma: float = 0.0
    most_gap: float = math.inf

    def met(self, p: Measures) -> bool:
        return p.within(self.tau) and p.gap(self.tau) <= self._accuracy(p)

    def nearly_met(self, p: Measures) -> bool:
        """For an estimate, whose norm may still be a little off."""
        return self._gap_and_miss(p) <= self._accuracy(p) or self.met(p)

    def _gap_and_miss(self, p: Measures) -> float:
        """The duality gap at p's own norm, plus the change of ρ from there to τ."""
        return abs(p.norm - self.tau) * p.polar * p.scale + p.gap(p.norm)

    def precision(self, p: Measures) -> float:
        """The share by which the correlations may exceed λ."""
        return self._accuracy(p) / (self.tau * p.polar * p.scale or 1.0)

    def is_zero(self, p: Measures) -> bool:
        """Whether ρ is too small for this accuracy to tell from 0."""
        return p.rho <= self._accuracy(p)

    def _accuracy(self, p: Measures) -> float:
        return min(self.atol + self.rtol * abs(p.rho - self.sigma), self.most_gap)

    def error(self, p: Measures) -> float:
        """Some measure of the distance to the target, to tell progress from none."""
        return abs(1 - p.g_dot_x / (self.tau * p.polar)) if self.tau * p.polar else 0.0

    def distance(self, p: Measures) -> float:
        """By how many factors of e the error has yet to fall."""
        return _logarithm(self._gap_and_miss(p), self._accuracy(p))

    def limits(self, model: Model) -> tuple[float, float]:
        """The f and the ‖x‖₁ to reach, of which one is infinite."""
        return -math.inf, self.tau

    def expected_multiplier(self, p: Measures) -> float:
        """A guess of the final λ, which falls about in step with ρ."""
        return p.polar * min(max(1 + p.slope * (self.tau - p.norm) / p.rho, 0), 1) if p.rho else 0.0

    def shortfall(self, p: Measures) -> float:
        """Positive if p lies before the target on the Pareto curve, and negative if beyond."""
        return self.tau - p.norm

    def multiplier_bound(self, p: Measures) -> float:
        """On the λ at the target: from above if p falls short, and else from below. Both follow from convexity."""
        room = self.tau - p.norm
        return p.polar + p.own_gap / room if room else 0.0


@dataclass(frozen=True)
class SigmaTarget:
    """(P_σ), solved once ρ is within `window`·σ of σ, and ‖x‖₁ within `tol` of its lower bound."""

    sigma: float
    window: float
    tol: float

    @property
    def ceiling(self) -> float:
        return self.sigma * (1 + self.window)

    def met(self, p: Measures) -> bool:
        return self._miss(p) <= self.window and abs(p.norm - p.bound(self.sigma)) <= self.tol * p.norm

    nearly_met = met

    def precision(self, p: Measures) -> float:
        return self.tol

    def error(self, p: Measures) -> float:
        return self._miss(p) + abs(p.complementarity_gap)

    def distance(self, p: Measures) -> float:
        """Away from the level, the fall of the misfit is all that counts."""
        error = min(self._miss(p) / _NEAR_LEVEL + abs(p.complementarity_gap), 1.0)
        return _logarithm(p.rho, self.sigma) + _logarithm(error, self.tol)

    def limits(self, model: Model) -> tuple[float, float]:
        return model.level(self.sigma), math.inf

    def expected_multiplier(self, p: Measures) -> float:
        return p.polar * self.sigma / max(p.rho, self.sigma)

    def shortfall(self, p: Measures) -> float:
        return p.rho - self.sigma

    def multiplier_bound(self, p: Measures) -> float:
        excess = p.rho - self.sigma
        proven = excess - p.own_gap * p.scale
        return p.polar * excess / proven if excess * proven > 0 else math.inf if excess > 0 else 0.0

    def _miss(self, p: Measures) -> float:
        return abs(p.rho - self.sigma) / (max(p.rho, self.sigma) or 1.0)


@dataclass(frozen=True)
class MultiplierTarget:
    """The minimum of f + λ‖x‖₁, solved once its optimality conditions hold to `tol`."""

    lam: float
    tol: float
    sigma = 0.0  # it sets no level

    def met(self, p: Measures) -> bool:
        return self.error(p) < self.tol

    nearly_met = met

    def precision(self, p: Measures) -> float:
        return self.tol / FINER

    def error(self, p: Measures) -> float:
        return p.residual(self.lam)

    def distance(self, p: Measures) -> float:
        """It is asked for a few rounds at a time, which are too few to judge an engine's pace by."""
        return 0.0

    def limits(self, model: Model) -> tuple[float, float]:
        return -math.inf, math.inf

    def expected_multiplier(self, p: Measures) -> float:
        return self.lam

    def shortfall(self, p: Measures) -> float:
        return p.polar - self.lam

    multiplier_bound = expected_multiplier


def _logarithm(value: float, aim: float) -> float:
    return math.log(value / aim) if value > aim > 0 else 0.0


Target = TauTarget | SigmaTarget | MultiplierTarget
