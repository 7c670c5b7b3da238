"""The weighted ℓ1 norm, optionally confined to x ≥ 0, and the projection onto its ball."""

import math
from dataclasses import dataclass

import numpy as np

from rfbench.solver.model.arrays import Array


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


@dataclass(frozen=True)
class L1Norm:
    """‖x‖ = Σ cⱼ|xⱼ| with weights c > 0. With `nonneg`, x is real and not negative."""

    weights: Array | None = None
    nonneg: bool = False

    def __call__(self, x: Array) -> float:
        sizes = np.abs(x)
        return float(np.add.reduce(sizes) if self.weights is None else sizes.dot(self.weights))

    def scores(self, g: Array) -> Array:
        """How far each entry can lower the misfit per unit of norm."""
        sizes: Array = np.maximum(g.real, 0) if self.nonneg else np.abs(g)
        return sizes if self.weights is None else sizes / self.weights

    def polar(self, g: Array) -> float:
        scores = self.scores(g)
        return float(scores[scores.argmax()]) if scores.size else 0.0  # quicker than max() on short vectors

    def clipped(self, a: Array, cut: Array | float) -> Array:
        """What soft thresholding by `cut` takes away from a."""
        if self.nonneg:
            return np.minimum(a, cut)
        if a.dtype.kind == "c":
            return np.asarray(a * (cut / np.maximum(np.abs(a), cut)))
        return np.minimum(np.maximum(a, -cut), cut)

    def restrict(self, indices: Array) -> "L1Norm":
        """The same norm on some of the entries."""
        return self if self.weights is None else L1Norm(self.weights[indices], self.nonneg)

    def project(self, a: Array, tau: float) -> Array:
        """The nearest point to a with ‖x‖ ≤ τ: sign(a)·max(|a| − κc, 0), the paper's equation (13)."""
        if not tau:
            return np.zeros_like(a)
        if self.nonneg:
            a = np.maximum(a.real, 0).astype(a.dtype, copy=False)
        sizes, c = np.abs(a), self.weights
        t, q = (sizes, None) if c is None else (sizes / c, c * c)
        kappa = threshold(t, q, tau) if tau < math.inf else 0.0
        return a if kappa <= 0 else _shrink(a, kappa if c is None else kappa * c)


def _shrink(a: Array, cut: float | Array) -> Array:
    if a.dtype.kind == "c":
        return np.asarray(np.sign(a) * np.maximum(np.abs(a) - cut, 0))
    return np.asarray(a - np.minimum(np.maximum(a, -cut), cut))
