"""The weighted ℓ1 norm, optionally confined to x ≥ 0, and the projection onto its ball."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rfbench.solver.arrays import Array

Threshold = Callable[[Array, Array | None, float], float]
"""(t, q, τ) ↦ the κ with Σ q·max(t − κ, 0) = τ, given Σ q·t > τ > 0. None stands for q = 1."""


def threshold_by_sorting(t: Array, q: Array | None, tau: float) -> float:
    """The paper's Section III-A: κ is the largest of the running means (Σ q·t − τ)/Σ q over sorted t."""
    if q is None:
        means = (np.sort(t)[::-1].cumsum() - tau) / np.arange(1.0, t.size + 1)
    else:
        order = np.argsort(t)[::-1]
        means = ((q * t)[order].cumsum() - tau) / q[order].cumsum()
    return float(means[means.argmax()])


def threshold_by_filtering(t: Array, q: Array | None, tau: float) -> float:
    """Michelot's method: the mean over a superset of the support is below κ, so smaller entries can go."""
    while t.size > 2000:  # below this a sort is quicker than further passes
        kappa = float((t.sum() - tau) / t.size if q is None else (q @ t - tau) / q.sum())
        keep = (t >= kappa).nonzero()[0]
        if keep.size in (0, t.size):
            return kappa
        t, q = t[keep], None if q is None else q[keep]
    return threshold_by_sorting(t, q, tau)


@dataclass(frozen=True)
class L1Norm:
    """‖x‖ = Σ cⱼ|xⱼ| with weights c > 0. With `nonneg`, x is real and not negative."""

    weights: Array | None = None
    nonneg: bool = False

    def __call__(self, x: Array) -> float:
        return self.total(np.abs(x))

    def total(self, sizes: Array) -> float:
        """Σ cⱼ·sizesⱼ."""
        return float(np.add.reduce(sizes) if self.weights is None else sizes.dot(self.weights))

    def scores(self, g: Array) -> Array:
        """How far each entry can lower the misfit per unit of norm."""
        sizes: Array = np.maximum(g.real, 0) if self.nonneg else np.abs(g)
        return sizes if self.weights is None else sizes / self.weights

    def dual(self, g: Array) -> float:
        scores = self.scores(g)
        return float(scores[scores.argmax()]) if scores.size else 0.0  # quicker than max() on short vectors

    def signs(self, a: Array) -> Array:
        """The admissible unit directions that agree best with a."""
        return np.ones_like(a) if self.nonneg else np.sign(a)

    def restrict(self, indices: Array) -> "L1Norm":
        """The same norm on some of the entries."""
        return self if self.weights is None else L1Norm(self.weights[indices], self.nonneg)

    def project(self, a: Array, tau: float, threshold: Threshold = threshold_by_filtering) -> Array:
        """The nearest point to a with ‖x‖ ≤ τ: sign(a)·max(|a| − κc, 0), the paper's equation (13)."""
        if self.nonneg:
            a = np.maximum(a.real, 0).astype(a.dtype, copy=False)
        sizes, c = np.abs(a), self.weights
        if self.total(sizes) <= tau:
            return a
        if tau == 0:
            return np.zeros_like(a)
        cut = threshold(sizes, None, tau) if c is None else c * threshold(sizes / c, c * c, tau)
        if a.dtype.kind == "c":
            return np.asarray(np.sign(a) * np.maximum(sizes - cut, 0))
        return np.asarray(a - np.minimum(np.maximum(a, -cut, out=sizes), cut, out=sizes))
