"""A robust loss is quadratic up to some residual. With that zone widened, it is nearer to least squares."""

from dataclasses import dataclass

import numpy as np

from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import Loss
from rfbench.solver.model.smoothness import slopes_at

_GRID = np.geomspace(1e-9, 4, 400)  # residuals, as shares of the largest, at which the loss is probed


@dataclass(frozen=True)
class Widened(Loss):
    """The loss with its quadratic zone `width` times as wide, and the same curvature there."""

    loss: Loss
    width: float

    def value(self, r: Array) -> float:
        return self.width**2 * self.loss.value(r / self.width)

    def gradient(self, r: Array) -> Array:
        return self.width * self.loss.gradient(r / self.width)

    def curvature(self, r: Array) -> Array:
        return self.loss.curvature(r / self.width)


def quadratic_zone(loss: Loss, largest: float) -> tuple[float, float]:
    """The curvature near 0, and the cutoff at which φ′(t)/t is half of that: √ν for Student's t, 2δ for Huber."""
    sizes = largest * _GRID
    secants = slopes_at(loss, sizes) / sizes
    curvature = float(secants.max())
    return curvature, float(sizes[secants >= curvature / 2].max())
