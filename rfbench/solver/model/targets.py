"""The two ways to name a point of the Pareto curve: by its norm τ, or by its misfit σ."""

import math
from dataclasses import dataclass

from rfbench.solver.model.point import Measures, Model

# When and how far τ moves on the way to σ.
_MISALIGNED = 0.3  # beyond this misalignment a point's slope means nothing
_LEAST_TAU = 0.5  # as a share of the norm: a step back loses at most half of the work
_OVERSHOT = 0.7  # a misfit below this share of σ shows at once that τ is too large
_ON_SPHERE = 0.99  # with a smaller share of τ, x is still growing and its misfit will fall further
_SHORT = 0.5  # a gap below this share of ρ − σ proves τ too small
_ALIGNMENT = 0.15  # the misalignment allowed for each unit of relative distance to σ


@dataclass(frozen=True)
class TauTarget:
    """(P_τ), solved to a duality gap of `atol` + `rtol`·|ρ − σ|: roughly far from the root, finely near it."""

    tau: float
    atol: float
    rtol: float
    sigma: float = 0.0

    def met(self, p: Measures) -> bool:
        return p.within(self.tau) and p.gap(self.tau) <= self._accuracy(p)

    def nearly_met(self, p: Measures) -> bool:
        """For an estimate, whose norm may still be a little off."""
        return abs(p.norm - self.tau) * p.polar * p.scale + p.gap(p.norm) <= self._accuracy(p) or self.met(p)

    def precision(self, p: Measures) -> float:
        """The share by which the scores may exceed λ."""
        return self._accuracy(p) / (self.tau * p.polar * p.scale or 1.0)

    def is_zero(self, p: Measures) -> bool:
        """Whether ρ is too small for this accuracy to tell from 0."""
        return p.rho <= self._accuracy(p)

    def _accuracy(self, p: Measures) -> float:
        return self.atol + self.rtol * abs(p.rho - self.sigma)

    def error(self, p: Measures) -> float:
        """Some measure of the distance to the target, to tell progress from none."""
        return abs(1 - p.pairing / (self.tau * p.polar)) if self.tau * p.polar else 0.0

    def limits(self, model: Model) -> tuple[float, float]:
        """The f and the ‖x‖₁ to reach, of which one is infinite."""
        return -math.inf, self.tau

    def expected_multiplier(self, p: Measures) -> float:
        """A guess of the final λ, which falls about in step with ρ."""
        return p.polar * min(max(1 + p.slope * (self.tau - p.norm) / p.rho, 0), 1) if p.rho else 0.0

    def bound(self, p: Measures) -> float:
        """A norm that p shows to be short of the target."""
        return 0.0

    def next_tau(self, p: Measures, bound: float) -> float:
        """The τ at which steps from p should work, given the highest `bound` so far."""
        return self.tau

    def exhausts(self, p: Measures, tau: float) -> bool:
        """Whether further steps from p at τ are waste."""
        return False


@dataclass(frozen=True)
class SigmaTarget:
    """(P_σ), solved once ρ is within `window`·σ of σ, and ‖x‖₁ within `tol` of its lower bound."""

    sigma: float
    window: float
    tol: float

    @property
    def ceiling(self) -> float:
        return self.sigma * (1 + self.window)

    def is_level(self, p: Measures) -> bool:
        return self._miss(p) <= self.window

    def met(self, p: Measures) -> bool:
        return self.is_level(p) and abs(p.norm - p.bound(self.sigma)) <= self.tol * p.norm

    nearly_met = met

    def precision(self, p: Measures) -> float:
        return self.tol

    def error(self, p: Measures) -> float:
        return self._miss(p) + abs(p.misalignment)

    def limits(self, model: Model) -> tuple[float, float]:
        return model.level(self.sigma), math.inf

    def expected_multiplier(self, p: Measures) -> float:
        return p.polar * self.sigma / max(p.rho, self.sigma)

    def bound(self, p: Measures) -> float:
        return p.bound(self.sigma)

    def next_tau(self, p: Measures, bound: float) -> float:
        """Newton's step on ν. ρ is right to second order, so this is far better than the gap can prove."""
        tau = p.norm + (self.sigma - p.rho) / p.slope if p.slope else p.norm
        if p.rho < self.sigma and (p.misalignment > _MISALIGNED or not p.slope) and bound < p.norm:
            # Past the point of an exact fit the slope means nothing, and Newton's step would only creep back.
            tau = min(tau, (p.norm + bound) / 2)
        return max(tau, _LEAST_TAU * p.norm)

    def exhausts(self, p: Measures, tau: float) -> bool:
        overshot = p.rho < (_OVERSHOT if p.norm > _ON_SPHERE * tau else 1) * self.sigma
        short = p.gap(tau) < _SHORT * (p.rho - self.sigma)
        # A step on τ is only as good as the slope, so the nearer the level, the better p must be aligned.
        aligned = p.pairing >= (1 - _ALIGNMENT * self._miss(p)) * tau * p.polar
        return overshot or short or aligned

    def _miss(self, p: Measures) -> float:
        return abs(p.rho - self.sigma) / max(p.rho, self.sigma)


Target = TauTarget | SigmaTarget
