"""A better dual point for an x that is all but optimal, in a few products.

The bound from x's own gradient suffers from the one score that exceeds λ the most. Gradient steps are slow to even
that out, but to push scores down from above alone is quick: simultaneous projections (Cimmino, 1938). What is left of
the gap is the mean deviation of the scores, which is ten or more times smaller.
"""

from collections.abc import Iterator

import numpy as np

from rfbench.solver.inner.engines.curvature import Curvature
from rfbench.solver.model.arrays import Array, inner
from rfbench.solver.model.point import Model, Point

_STEPS = 8  # further ones gain next to nothing


def mean_deviation(model: Model, p: Point) -> float:
    """Of the scores from λ on the support, weighted by the groups' shares of the norm."""
    if p.pairing <= 0:
        return np.inf
    norm = model.norm
    deviations = (norm.confined(p.g) / p.pairing - norm.normal(p.x) / p.norm) * norm.sizes(p.x)
    return float(norm.group_sizes(deviations).sum())


def dual_points(model: Model, p: Point, metric: Array | None) -> Iterator[Point]:
    """Points near p whose highest score is nearer to λ. `metric` is the preconditioner of the gradient steps."""
    cut = p.pairing / p.norm * (1.0 if model.norm.weights is None else model.norm.weights)
    curvature = None if model.quadratic else Curvature.of(model.loss, p.r, p.w)
    for _ in range(_STEPS):
        excess = p.g - model.norm.clipped(p.g, cut)
        d = excess if metric is None else metric * excess
        Dd = model.D.forward(d)
        if (bend := inner(Dd, Dd if curvature is None else curvature.times(Dd))) <= 0:
            return
        alpha = inner(excess, d) / bend
        yield (p := model.point(p.x + alpha * d, p.r - alpha * Dd))
