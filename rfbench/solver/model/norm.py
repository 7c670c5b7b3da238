"""The norm Σ c_g‖x_g‖₂ over groups of entries, and the projection onto its ball. In the ℓ1 norm each entry is a group.

This is all that the engines know of weights, groups and signs.
"""

import math
from abc import ABC, abstractmethod
from copy import copy

import numpy as np

from rfbench.solver.model.arrays import Array
from rfbench.solver.tolerances import TINY


def threshold(t: Array, q: Array | None, tau: float) -> float:
    """The κ with Σ q·max(t − κ, 0) = τ, where None stands for q = 1. Negative if Σ q·t < τ.

    The paper's Section III-A: κ is the largest of the running means (Σ q·t − τ)/Σ q over sorted t.
    """
    if q is None:
        means = (np.sort(t)[::-1].cumsum() - tau) / np.arange(1.0, t.size + 1)
    else:
        order = np.argsort(t)[::-1]
        means = ((q * t)[order].cumsum() - tau) / q[order].cumsum()
    return float(means[means.argmax()])


class Norm(ABC):
    """The entries of a group of weight 0 are `free`. `nonneg` confines all entries, or those it marks, to x ≥ 0."""

    entrywise = False  # whether each entry is a group of its own

    def __init__(self, group_weights: Array | None, nonneg: bool | Array) -> None:
        self.group_weights, self.nonneg = group_weights, nonneg
        self.weights = None if group_weights is None else self.to_entries(group_weights)
        self.free: Array | None = None
        self._divisors = group_weights
        if group_weights is not None and not group_weights.all():
            self.free, self._divisors = (
                self.to_entries(group_weights == 0),
                np.where(group_weights, group_weights, math.inf),
            )

    @abstractmethod
    def group_sums(self, values: Array) -> Array:
        """Of a real value for each entry."""

    @abstractmethod
    def group_sizes(self, x: Array) -> Array:
        """‖x_g‖₂."""

    @abstractmethod
    def to_entries(self, values: Array) -> Array:
        """From a value for each group."""

    @abstractmethod
    def labels(self, indices: Array) -> Array:
        """The groups of some entries."""

    @abstractmethod
    def whole(self, columns: Array, n: int) -> Array:
        """Some of the first n entries, with all others of those that share a group with them."""

    @abstractmethod
    def restrict(self, indices: Array) -> "Norm":
        """The same norm on some whole groups."""

    @abstractmethod
    def extended(self, dropped: Array, n: int, count: int) -> "Norm":
        """For n columns and `count` more, which are free. Those `dropped` are now zero, and need be free no more."""

    def __call__(self, x: Array) -> float:
        sizes = self.group_sizes(x)
        return float(np.add.reduce(sizes) if self.group_weights is None else sizes.dot(self.group_weights))

    def reweighted(self, factors: Array) -> "Norm":
        """With each group's weight times its factor, which is positive."""
        norm = copy(self)
        Norm.__init__(norm, factors if self.group_weights is None else factors * self.group_weights, self.nonneg)
        return norm

    def sizes(self, x: Array) -> Array:
        """For each entry, that of its group."""
        return self.to_entries(self.group_sizes(x))

    def support(self, x: Array) -> Array:
        """Marks the entries of the groups that are not zero, or are free."""
        on: Array = self.sizes(x) != 0
        return on if self.free is None else on | self.free

    def count(self, x: Array) -> int:
        """Of the groups that add to the norm."""
        sizes = self.group_sizes(x)
        return int(np.count_nonzero(sizes if self._divisors is None else sizes / self._divisors))

    def confined(self, a: Array) -> Array:
        """The nearest point to a with the signs that `nonneg` allows."""
        if self.nonneg is False:
            return a
        positive = np.maximum(a.real, 0)
        return positive.astype(a.dtype, copy=False) if self.nonneg is True else np.where(self.nonneg, positive, a)

    def _group_correlations(self, g: Array) -> Array:
        sizes = self.group_sizes(self.confined(g))
        return sizes if self._divisors is None else sizes / self._divisors

    def correlations(self, g: Array) -> Array:
        """How far each entry's group can lower the misfit per unit of norm. 0 for a free one."""
        return self.to_entries(self._group_correlations(g))

    def polar(self, g: Array) -> float:
        """The dual norm, if g is 0 on the free entries."""
        correlations = self._group_correlations(g)
        return (
            float(correlations[correlations.argmax()]) if correlations.size else 0.0
        )  # quicker than max() on short vectors

    def units(self, x: Array) -> Array:
        """x with each group scaled to the size 1, unless it is zero."""
        sizes = self.sizes(x)
        return np.asarray(x / np.where(sizes, sizes, 1.0))

    def normal(self, x: Array) -> Array:
        """The gradient of the norm on the support of x."""
        return self.units(x) if self.weights is None else self.units(x) * self.weights

    def evened(self, values: Array) -> Array:
        """Each group's mean. The proximal step has a closed form only if a group has one step size."""
        return self.to_entries(self.group_sums(values) / np.maximum(self.group_sums(np.ones_like(values)), 1))

    def clipped(self, a: Array, cut: Array | float) -> Array:
        """What the proximal step, which is soft thresholding of each group by `cut`, takes away from a."""
        allowed = self.confined(a)
        taken = allowed * self._share(allowed, cut)
        return np.asarray(taken if allowed is a else np.where(allowed == taken, a, a - allowed + taken))

    def clipped_jacobian(self, directions: Array, a: Array, cut: Array | float, units: Array) -> Array:
        """The derivative of `clipped` along each of `directions`, at a. `units` are those of what is left of a."""
        along = (directions * units.conj()).real
        if not self.entrywise:
            along = np.array([self.to_entries(self.group_sums(parts)) for parts in along])
        across = directions - units * along
        across *= self._share(self.confined(a), cut)
        return np.asarray(across if self.nonneg is False else np.where(self.nonneg & (a.real <= 0), directions, across))

    def _share(self, a: Array, cut: Array | float) -> Array:
        """Of each group of a, that thresholding takes away."""
        return np.asarray(cut / np.maximum(self.sizes(a), cut + TINY))

    def project(self, a: Array, tau: float) -> Array:
        """The nearest point to a with ‖x‖ ≤ τ: sign(a)·max(|a| − κc, 0), the paper's equation (13)."""
        a = self.confined(a)
        if not tau:
            return np.zeros_like(a) if self.free is None else np.where(self.free, a, 0)
        sizes, c = self.group_sizes(a), self.group_weights
        if c is not None and self.free is not None:
            sizes, c = sizes[c > 0], c[c > 0]
        t, q = (sizes, None) if c is None else (sizes / c, c * c)
        kappa = threshold(t, q, tau) if tau < math.inf and t.size else 0.0
        return a if kappa <= 0 else a - self.clipped(a, kappa if self.weights is None else kappa * self.weights)

    def _nonneg_on(self, indices: Array) -> bool | Array:
        return self.nonneg if isinstance(self.nonneg, bool) else self.nonneg[indices]

    def _nonneg_extended(self, signals: int, n: int, count: int) -> bool | Array:
        if self.nonneg is False or not count:
            return self.nonneg
        return np.pad(np.broadcast_to(self.nonneg, signals * n).reshape(signals, n), [(0, 0), (0, count)]).ravel()


class L1Norm(Norm):
    """‖x‖ = Σ cⱼ|xⱼ|, with shorter ways to what matters most for speed."""

    entrywise = True

    def __init__(self, weights: Array | None = None, nonneg: bool | Array = False) -> None:
        super().__init__(weights, nonneg)

    def group_sums(self, values: Array) -> Array:
        return values

    group_sizes = sizes = staticmethod(np.abs)  # type: ignore[assignment]
    units = staticmethod(np.sign)  # type: ignore[assignment]
    to_entries = labels = evened = group_sums  # type: ignore[assignment]

    def whole(self, columns: Array, n: int) -> Array:
        return columns

    def restrict(self, indices: Array) -> "L1Norm":
        if self.weights is None and isinstance(self.nonneg, bool):
            return self
        return L1Norm(None if self.weights is None else self.weights[indices], self._nonneg_on(indices))

    def extended(self, dropped: Array, n: int, count: int) -> "L1Norm":
        if self.weights is None and not count:
            return self
        weights = np.pad(np.ones(n) if self.weights is None else self.weights, (0, count))
        weights[dropped] = 1.0
        return L1Norm(weights, self._nonneg_extended(1, n, count))

    def support(self, x: Array) -> Array:
        on: Array = x != 0
        return on if self.free is None else on | self.free

    def _group_correlations(self, g: Array) -> Array:
        sizes: Array = np.maximum(g.real, 0) if self.nonneg is True else np.abs(self.confined(g))
        return sizes if self._divisors is None else sizes / self._divisors

    def clipped(self, a: Array, cut: Array | float) -> Array:
        if a.dtype.kind == "c":
            return super().clipped(a, cut)
        if self.nonneg is True:
            return np.minimum(a, cut)
        return np.minimum(np.maximum(a, -cut if self.nonneg is False else np.where(self.nonneg, a, -cut)), cut)

    def clipped_jacobian(self, directions: Array, a: Array, cut: Array | float, units: Array) -> Array:
        return super().clipped_jacobian(directions, a, cut, units) if a.dtype.kind == "c" else (units == 0) * directions
