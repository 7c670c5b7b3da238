"""The quadratic model of f on some columns of a block, and its minimum beside a ridge. Each signal has its own."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rfbench.solver.inner.engines.active_set.quadratic import PivotSettings, System, Vectors, pivoted
from rfbench.solver.inner.engines.active_set.unknowns import Unknowns
from rfbench.solver.inner.engines.curvature import Curvature
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.progress import BLOCKED, Progress
from rfbench.solver.tolerances import RIDGE, TINY_SQUARE

_HELD = 10**7  # entries of the signals' Hessians that are kept rather than computed again


class Fit(NamedTuple):
    step: Array
    change: float  # in f


class Ridge:
    """min ½·dᵀHd − gᵀd + ½·Σ Λⱼ(zⱼ + dⱼ)², with the signs that the unknowns allow. `curvature` is None if H = AᵀA."""

    def __init__(self, unknowns: Unknowns, z: Array, g: Array, curvature: Curvature | None, progress: Progress) -> None:
        self._unknowns, self._z, self._g, self._curvature, self.progress = unknowns, z, g, curvature, progress
        self._hessians: dict[int, Array] = {}

    def systems(self) -> Iterator[tuple[slice, Array]]:
        """Signals that share a matrix, with their H."""
        count = len(self._z)
        is_shared = self._curvature is None or self._curvature.radial.size == self._unknowns.block.shape[0]
        if is_shared and not self._unknowns.one_sided.any():
            yield slice(count), self._hessian(0)
            return
        for signal in range(count):
            self.progress.enforce_time()
            yield slice(signal, signal + 1), self._hessian(0 if is_shared else signal)

    def _hessian(self, signal: int) -> Array:
        if signal in self._hessians:
            return self._hessians[signal]
        block, places, lengths = self._unknowns.block, self._unknowns.places, self._unknowns.lengths
        if self._curvature is None:
            hessian: Array = block.gram().take(places, axis=0).take(places, axis=1)
        else:
            rows = self._curvature.of_signal(signal, block.shape[0]).weighted(block.rows(places))
            hessian = block.gram_of(rows)
        hessian /= np.outer(lengths, lengths)
        if len(self._hessians) * hessian.size < _HELD:
            self._hessians[signal] = hessian
        return hessian

    def minimum(self, ridges: Array, noise: float) -> Fit:
        """An infinite ridge holds its unknown at zero. `noise` is the rounding of g."""
        on = np.isfinite(ridges).nonzero()[0]
        step, change = np.where(np.isfinite(ridges), 0.0, -self._z), 0.0
        for signals, H in self.systems():
            z, g, d = self._z[signals], self._g[signals], step[signals]
            descent = (g - d @ H)[:, on] - ridges[on] * z[:, on]
            d[:, on] = self._solved(ridged(H, ridges, on), z[:, on], descent, self._unknowns.one_sided[on], noise)
            self.progress.count(2 * d.size * len(H), BLOCKED)
            change += float(np.sum(d * (d @ H / 2 - g)))
        return Fit(step, change)

    def _solved(self, K: Array, z: Array, descent: Array, one_sided: Array, noise: float) -> Array:
        if not one_sided.any():
            self.progress.count(K.size * (len(K) / 3 + len(z)), 2 * BLOCKED)
            scales = K.diagonal() ** -0.5  # the ridges span many decades, which would mislead the pivoting
            return np.asarray(np.linalg.solve(K * np.outer(scales, scales), (descent * scales).T).T * scales)
        vectors = Vectors(z[0].copy(), descent[0].copy(), np.zeros(len(K)), np.ones(len(K)), one_sided)
        settings = PivotSettings(tau=math.inf, floor=1.0, lam=1.0, least_correlation=0.0, kkt_tol=0.0, noise=noise)
        found = pivoted(System(K), vectors, math.inf, settings, self.progress)
        return np.zeros_like(z) if found is None else np.where(found.x == 0, -z, found.step)


def ridged(H: Array, ridges: Array, face: Array) -> Array:
    """H + Λ on a face."""
    K = H.take(face, axis=0).take(face, axis=1)
    K[np.diag_indices(face.size)] += RIDGE * K.diagonal() + ridges[face] + TINY_SQUARE
    return K
