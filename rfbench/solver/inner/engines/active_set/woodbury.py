"""The minimum beside a ridge, as in `ridge.py`, for signals that each have a curvature W of their own.

There each would need the Hessian AᵀWA. By Woodbury's identity they can share the Gram matrix of A's rows:

    (AᵀWA + Λ)⁻¹ = Λ⁻¹ − Λ⁻¹AᵀNAΛ⁻¹,   where N = W^½·(I + W^½·G·W^½)⁻¹·W^½ and G = AΛ⁻¹Aᵀ.

What is left for each signal is a Cholesky factor of the size of y, however many columns there are.
"""

from collections.abc import Iterator

import numpy as np

from rfbench.solver.inner.engines import kernels
from rfbench.solver.inner.engines.active_set.ridge import HELD, RidgeStep, Sensitivity
from rfbench.solver.inner.engines.active_set.unknowns import Unknowns
from rfbench.solver.inner.engines.block import Block
from rfbench.solver.inner.engines.curvature import Curvature
from rfbench.solver.model.arrays import Array, as_real, width
from rfbench.solver.model.progress import BLOCKED, Progress
from rfbench.solver.tolerances import EPS

_LEVEL = 2 / 3  # unknowns for each row, at which this costs as much as a Hessian for each signal


def equivalent_size(block: Block) -> float:
    """The unknowns of a `Ridge` that costs as much as the cheaper of the two."""
    return min(block.unknowns, _LEVEL * block.shape[0] * width(block.y_type))


def takes(unknowns: Unknowns, curvature: Curvature, ridges: Array) -> bool:
    """Whether it is cheaper than `Ridge`, and as exact."""
    block = unknowns.block
    is_own = curvature.radial.size > block.shape[0]
    is_wide = unknowns.places.size > equivalent_size(block)
    is_exact = not np.any((ridges > 0) & (ridges < _least_ridge(curvature)))
    return is_own and is_wide and is_exact and not unknowns.one_sided.any()


def _least_ridge(curvature: Curvature) -> float:
    """The difference above cancels as Λ → 0. So a free unknown's step is damped by this much."""
    return float(EPS**0.5 * curvature.tangential.max())


class WoodburyRidge:
    def __init__(self, unknowns: Unknowns, z: Array, g: Array, curvature: Curvature, progress: Progress) -> None:
        self._unknowns, self._z, self._g, self.progress = unknowns, z, g, progress
        self._root, self._least = curvature.root(), _least_ridge(curvature)
        self._columns = unknowns.block.rows(unknowns.places) / unknowns.lengths[:, None]  # Aᵀ
        self._lapack = kernels.lapack(progress)
        self._kept: list[Array] = []  # the factors of the last minimum, if they fit the memory

    def minimum(self, ridges: Array, noise: float) -> RidgeStep:
        is_on, inverses = np.isfinite(ridges), 1 / np.maximum(ridges, self._least)
        step, self._kept = np.where(is_on, 0.0, -self._z), []
        descent = self._g - self._pulls(self._images(step)) - np.where(is_on, ridges, 0.0) * self._z
        images = self._images(inverses * descent)
        for image, factor in zip(images, self._factors(inverses), strict=True):
            image[:] = self._lapack.dpotrs(factor, image, lower=True)[0]
            if len(images) * factor.size < HELD:
                self._kept.append(factor)
        step += inverses * (descent - self._pulls(images))
        return RidgeStep(step, float(np.square(self._images(step)).sum() / 2 - np.sum(step * self._g)))

    def sensitivity(self, z: Array, units: Array, ridges: Array, is_used: Array) -> Sensitivity:
        """With Q = UᵀAᵀNAU, the response is Λ⁻¹Q. `ridges` are those of the last minimum."""
        unknowns, inverses = self._unknowns, 1 / np.maximum(ridges, self._least)
        halves, Q = [], np.zeros((unknowns.starts.size, unknowns.starts.size))
        for signal, factor in enumerate(self._kept or self._factors(inverses)):
            along = self._weighted(signal, unknowns.by_group(self._columns * units[signal, :, None]))
            halves.append(self._lapack.dtrtrs(factor, along.T, lower=True, overwrite_b=True)[0].T)
            self.progress.count(along.size * sum(along.shape) / 2, BLOCKED)
            # NumPy and SciPy each have threads of their own, which wait for one another if the two take turns.
            if len(halves) * along.size > HELD or signal == len(z) - 1:
                stacked, halves = np.hstack(halves), []
                Q += stacked @ stacked.T
        inverses = inverses[unknowns.starts]
        response = inverses[:, None] * Q
        return Sensitivity((np.eye(len(Q)) - response) * inverses, response, None)

    def _factors(self, inverses: Array) -> Iterator[Array]:
        """Of I + W^½·G·W^½, for each signal."""
        gram = self._unknowns.block.gram_of(self._columns.T * np.sqrt(inverses))
        for signal in range(len(self._z)):
            self.progress.enforce_time()
            self.progress.count(len(gram) ** 3 / 6, BLOCKED)
            matrix = self._weighted(signal, np.ascontiguousarray(self._weighted(signal, gram).T))
            matrix.ravel()[:: len(matrix) + 1] += 1
            yield self._lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)[0]

    def _weighted(self, signal: int, rows: Array) -> Array:
        block = self._unknowns.block
        return as_real(self._root.of_signal(signal, block.shape[0]).times(rows.view(block.y_type)))

    def _rooted(self, vectors: Array) -> Array:
        """W^½ times a vector for each signal."""
        return as_real(self._root.times(vectors.ravel().view(self._unknowns.block.y_type))).reshape(vectors.shape)

    def _images(self, steps: Array) -> Array:
        """W^½·A·d."""
        self.progress.count(len(steps) * self._columns.size, BLOCKED)
        return self._rooted(steps @ self._columns)

    def _pulls(self, images: Array) -> Array:
        """The adjoint of `_images`."""
        self.progress.count(len(images) * self._columns.size, BLOCKED)
        return np.asarray(self._rooted(images) @ self._columns.T)
