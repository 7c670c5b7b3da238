"""The quadratic model of f on some columns A of a block, and its minimum beside a ridge Λ.

For each signal that is d = K⁻¹(g − Λz), with K = H + Λ and H = AᵀWA. Signals with one curvature W share K, and its
factorisation. Under x ≥ 0 each has a face F of its own. The inverse on it still follows from the shared M = K⁻¹, by a
Schur complement on the entries P that are held at zero:

    (K_FF)⁻¹ = M − M_:P·(M_PP)⁻¹·M_P:
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rfbench.solver.inner.engines.active_set.quadratic import PivotSettings, System, Vectors, pivoted
from rfbench.solver.inner.engines.active_set.unknowns import Unknowns
from rfbench.solver.inner.engines.curvature import Curvature
from rfbench.solver.model.arrays import IN_CACHE, Array
from rfbench.solver.model.progress import BLOCKED, Progress
from rfbench.solver.tolerances import RIDGE, TINY_SQUARE

HELD = 10**7  # entries of the signals' matrices that are kept rather than computed again


class RidgeStep(NamedTuple):
    step: Array
    change: float  # in f


class Sensitivity(NamedTuple):
    """How the minimum follows a pull along each group's direction. U has those directions as its columns."""

    inverse_hessian: Array  # UᵀK⁻¹U
    response: Array  # UᵀK⁻¹HU
    independence: float | None  # of the columns, beside their ridges


class Ridge:
    """min ½·dᵀHd − gᵀd + ½·Σ Λⱼ(zⱼ + dⱼ)², with the signs that the unknowns allow. `curvature` is None if H = AᵀA."""

    def __init__(self, unknowns: Unknowns, z: Array, g: Array, curvature: Curvature | None, progress: Progress) -> None:
        self._unknowns, self._z, self._g, self._curvature, self.progress = unknowns, z, g, curvature, progress
        self._hessians: dict[int, Array] = {}

    def minimum(self, ridges: Array, noise: float) -> RidgeStep:
        """An infinite ridge holds its unknown at zero. `noise` is the rounding of g."""
        on = np.isfinite(ridges).nonzero()[0]
        step, change = np.where(np.isfinite(ridges), 0.0, -self._z), 0.0
        for signals, H in self._systems():
            z, g, d = self._z[signals], self._g[signals], step[signals]
            descent = (g - d @ H)[:, on] - ridges[on] * z[:, on]
            d[:, on] = self._solved(_ridged(H, ridges, on), z[:, on], descent, self._unknowns.one_sided[on], noise)
            self.progress.count(2 * d.size * len(H), BLOCKED)
            change += float(np.sum(d * (d @ H / 2 - g)))
        return RidgeStep(step, change)

    def sensitivity(self, z: Array, units: Array, ridges: Array, is_used: Array) -> Sensitivity:
        """At z, the minimum beside `ridges`. The groups that are not used have ridges so large that they stay apart."""
        total, logs = np.zeros((2, ridges.size, ridges.size)), [0.0]
        for signals, H in self._systems():
            is_held = self._unknowns.one_sided & (z[signals] <= 0)
            face = (~is_held.all(axis=0)).nonzero()[0]
            square = np.ix_(face, face) if face.size < ridges.size else np.s_[:, :]
            K, u = _ridged(H, ridges, face), units[signals][:, face]
            scales = np.outer(*[K.diagonal() ** -0.5] * 2)
            inverse = np.linalg.inv(K * scales) * scales
            self.progress.count(2 * face.size**3, BLOCKED)
            logs.extend(np.log(np.abs(inverse.diagonal() * K.diagonal())[is_used[face]]))  # of variance inflation
            both = np.array([inverse, inverse @ H[square]])
            total[:, *square] += both * (u.T @ u) - self._complements(both, u, (is_held & is_used)[:, face])
        inverse_hessian, response = (self._unknowns.by_group(self._unknowns.by_group(a).T).T for a in total)
        return Sensitivity(inverse_hessian, response, math.exp(-np.mean(logs)))

    def _complements(self, both: Array, units: Array, is_held: Array) -> Array | float:
        """What the entries that each signal holds at zero take away from M and from MH, summed along its `units`."""
        total: Array | float = 0.0
        for batch in _batches(is_held):
            self.progress.enforce_time()
            left, right = [], []
            for signal in batch:
                held = is_held[signal].nonzero()[0]
                rows = both.take(held, axis=1)
                scales = np.abs(rows[0, np.arange(held.size), held, None]) ** -0.5
                rows *= scales
                left.append(np.linalg.solve(rows[0][:, held] * scales.T, rows[0] * units[signal]))
                right.append(rows * units[signal])
            stacked = np.concatenate(left)
            self.progress.count(2 * stacked.size * units.shape[1], BLOCKED)
            total = total + stacked.T @ np.concatenate(right, axis=1)
        return total

    def _systems(self) -> Iterator[tuple[slice, Array]]:
        """Signals that share a matrix, with their H."""
        if self._curvature is None or self._curvature.radial.size == self._unknowns.block.shape[0]:
            yield slice(None), self._hessian(0)
            return
        for signal in range(len(self._z)):
            self.progress.enforce_time()
            yield slice(signal, signal + 1), self._hessian(signal)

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
        if len(self._hessians) * hessian.size < HELD:
            self._hessians[signal] = hessian
        return hessian

    def _solved(self, K: Array, z: Array, descent: Array, one_sided: Array, noise: float) -> Array:
        if not one_sided.any():
            self.progress.count(K.size * (len(K) / 3 + len(z)), 2 * BLOCKED)
            scales = K.diagonal() ** -0.5  # the ridges span many decades, which would mislead the pivoting
            return np.asarray(np.linalg.solve(K * np.outer(scales, scales), (descent * scales).T).T * scales)
        settings = PivotSettings(tau=math.inf, floor=1.0, lam=1.0, least_correlation=0.0, kkt_tol=0.0, noise=noise)
        step, costs, lengths = np.zeros(z.shape), np.zeros(len(K)), np.ones(len(K))
        for signal, (start, pull) in enumerate(zip(z.copy(), descent.copy(), strict=True)):
            self.progress.enforce_time()
            vectors = Vectors(start, pull, costs, lengths, one_sided)
            if found := pivoted(System(K), vectors, math.inf, settings, self.progress):
                step[signal] = np.where(found.x == 0, -start, found.step)
        return step


def _batches(is_held: Array) -> list[Array]:
    """The signals that hold any entry at zero, so many at a time that their rows of M fit the memory."""
    signals = np.flatnonzero(is_held.any(axis=1))
    count = math.ceil(np.count_nonzero(is_held) * is_held.shape[1] / IN_CACHE)
    return np.array_split(signals, min(count, signals.size)) if count else []


def _ridged(H: Array, ridges: Array, face: Array) -> Array:
    """H + Λ on a face."""
    K = H.take(face, axis=0).take(face, axis=1)
    K[np.diag_indices(face.size)] += RIDGE * K.diagonal() + ridges[face] + TINY_SQUARE
    return K
