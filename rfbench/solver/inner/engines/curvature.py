"""The Hessian of a sum of functions of moduli, such as a loss. It has one small block for each entry."""

from typing import Any, NamedTuple

import numpy as np

from rfbench.solver.model.arrays import Array, as_real, phase
from rfbench.solver.model.losses import Loss

_CONVEX_SHARE = 0.02  # of the secant, in place of a negative curvature: enough to keep a step finite
_STEEPEST = 1e140  # of a secant. At a kink of the loss it has no bound, and its square could overflow


class Curvature(NamedTuple):
    """`radial` along each entry, and `tangential` across it. Only complex entries have a `unit` direction."""

    radial: Array
    tangential: Array
    unit: Array | None

    @classmethod
    def of(cls, loss: Loss, r: Array, w: Array) -> "Curvature":
        """With w = ∇ρ(r). The tangential one, φ′(|r|)/|r|, is also that of reweighted least squares."""
        radial, sizes, slopes = loss.curvature(r), np.abs(r), np.abs(w)
        secant = np.divide(slopes, sizes, out=radial.astype(float), where=sizes > slopes / _STEEPEST)
        return cls(radial, secant, phase(r) if r.dtype.kind == "c" else None)

    def of_signal(self, signal: int, m: int) -> "Curvature":
        """The part for one of several signals of m rows each."""
        rows = slice(signal * m, (signal + 1) * m)
        return Curvature(self.radial[rows], self.tangential[rows], None if self.unit is None else self.unit[rows])

    def mean_over(self, signals: int) -> "Curvature":
        """One convex curvature for all signals. A row with none at all would let the model fall without end."""
        radial = self.split()[0].radial
        both = radial if self.unit is None else (radial + self.tangential) / 2
        mean = both.reshape(signals, -1).mean(axis=0)
        return Curvature(mean, mean, None if self.unit is None else np.ones(mean.size, complex))

    def damped(self, least: float, w: Array, predicted: Array | None) -> "Curvature":
        """Newton's curvature is blind to the kinks of Huber's loss, and that of reweighted least squares is slow.

        A row gets at least the share `least` of the second, and the more, the further the last model `predicted` its w
        to fall back: the primal-dual weights of Chan, Golub and Mulet (1999).
        """
        damping: Array | float = least
        if predicted is not None:
            squares = (w * w.conj()).real
            kept = np.divide((predicted * w.conj()).real, squares, out=np.ones(squares.size), where=squares > 0)
            damping = np.minimum(np.maximum(1 - kept, least), 1.0)
        return Curvature(self.radial + damping * (self.tangential - self.radial), self.tangential, self.unit)

    def root(self) -> "Curvature":
        """The square root of a convex one."""
        return Curvature(np.sqrt(self.radial), np.sqrt(self.tangential), self.unit)

    def times(self, v: Array) -> Array:
        if self.unit is None:
            return np.asarray(self.radial * v)
        along = (v * self.unit.conj()).real
        return np.asarray(self.tangential * v + ((self.radial - self.tangential) * along) * self.unit)

    def as_matrix(self) -> Any:
        """A sparse one, for vectors in real form."""
        from scipy import sparse

        units = np.ones((self.radial.size, 1)) if self.unit is None else as_real(self.unit).reshape(-1, 2)
        along = (self.radial - self.tangential)[:, None, None] * units[:, :, None] * units[:, None, :]
        blocks, places = along + self.tangential[:, None, None] * np.eye(units.shape[1]), np.arange(len(units) + 1)
        return sparse.bsr_array((blocks, places[:-1], places)).tocsr()

    def split(self) -> tuple["Curvature", "Curvature | None"]:
        """A convex part, and the part that a loss which is not convex subtracts from it."""
        if self.radial.min() >= 0:
            return self, None
        convex = np.where(self.radial > 0, self.radial, _CONVEX_SHARE * self.tangential)
        return self._replace(radial=convex), Curvature(convex - self.radial, np.zeros_like(convex), self.unit)

    def weighted(self, rows: Array) -> Array:
        """B with B·Bᵀ = rows·Hessian·rowsᵀ, for rows in real form, which it may overwrite."""
        if self.unit is None:
            rows *= np.sqrt(self.radial)
            return rows
        turned = as_real(np.ascontiguousarray(rows).view(complex) * self.unit.conj())
        turned *= np.sqrt(np.column_stack([self.radial, self.tangential]).ravel())
        return turned
