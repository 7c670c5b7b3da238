"""The Newton system of f(y − Ax) + λ‖x‖₁ on a face, where ‖x‖₁ is smooth: support and signs are fixed."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtrsv
from scipy.linalg.lapack import dpotrf

from rfbench.solver.inner.block import Block
from rfbench.solver.inner.targets import Face
from rfbench.solver.model.arrays import Array, phase
from rfbench.solver.model.point import Model, Point

# Dependent columns make the Hessian singular. With a ridge, the step runs far along the null direction,
# until an entry reaches zero and leaves the face. The ridge is relative, so column scales do not reaches_concave_part.
_RIDGES = (1e-13, 1e-10, 1e-7, 1e-4, 1e-1)
_TINY = 1e-290  # stands in for a zero on the diagonal
_ONE_THREAD = 64  # the order below which OpenBLAS factorises on one thread


class FaceStep(NamedTuple):
    d: Array
    growth: Array  # the part of d along the signs
    decrement: float  # the rate at which the objective falls along d


class FaceSystem:
    """One factorisation, which gives the step for every λ.

    A complex entry has two real unknowns: one along its sign, and one that turns it. An entry that is
    still zero gets only the first.
    """

    def __init__(self, model: Model, block: Block, p: Point, indices: Array, lam: float, damping: float):
        self.indices = indices
        self.x, g = p.x[indices], p.g[indices]
        self.sizes = np.abs(self.x)
        self.signs = model.norm.signs(np.where(self.sizes, self.x, g))
        weights = None if model.norm.weights is None else model.norm.weights[indices]
        self._turning: Array | None = None
        if g.dtype.kind == "c":
            weights = np.ones(indices.size) if weights is None else weights
            self._turning = turning = indices[:0] if model.norm.nonneg else self.sizes.nonzero()[0]
            axes = np.concatenate([self.signs, 1j * self.signs[turning]])
            columns = np.concatenate([indices, indices[turning]])
            hessian, concave = _hessian(model, block, p, columns, axes, damping)
            turns = np.arange(indices.size, columns.size)
            hessian[turns, turns] += lam * weights[turning] / self.sizes[turning]
            descent = (axes.conj() * p.g[columns]).real
            cost = np.concatenate([weights, np.zeros(turning.size)])
        else:
            hessian, concave = _hessian(model, block, p, indices, None, damping)
            descent, cost = g, self.signs if weights is None else weights * self.signs
        self._factor = _cholesky(hessian, concave)
        self._u = u = dtrsv(self._factor, descent, trans=1)
        self._v = v = dtrsv(self._factor, cost, trans=1)
        self.face = Face(p.f - 0.5 * float(u.dot(u)), p.norm + float(u.dot(v)), float(v.dot(v)))

    def step(self, lam: float) -> FaceStep:
        half = self._u - lam * self._v
        d, decrement = dtrsv(self._factor, half), float(half.dot(half))
        if self._turning is None:
            return FaceStep(d, d * self.signs, decrement)
        growth, turn = np.split(d, [self.indices.size])
        step = growth.astype(complex)
        step[self._turning] += 1j * turn
        return FaceStep(step * self.signs, growth, decrement)


def _hessian(
    model: Model, block: Block, p: Point, columns: Array, axes: Array | None, damping: float
) -> tuple[Array, Array | None]:
    """The convex part of f's Hessian along `axes`, and the part that a nonconvex loss subtracts from it.

    Damping blends the curvature φ″ with φ′/|r|. At 1 this is reweighted least squares, which is safe but slow;
    at 0 it is Newton's method, which is blind to the kinks of Huber's loss.
    """
    if model.quadratic:
        gram = block.gram(columns)
        return gram if axes is None else (gram * np.outer(axes.conj(), axes)).real.copy(), None
    curvature, size = model.loss.curvature(p.r), np.abs(p.r)
    secant = np.divide(np.abs(p.w), size, out=curvature.astype(float), where=size > 0)
    rows = block.columns(columns)
    if axes is not None:
        rows *= np.outer(axes, phase(p.r).conj())
        rows = np.hstack([rows.real, rows.imag])
        curvature, secant = np.concatenate([curvature, secant]), np.tile(secant, 2)
    blend = curvature + damping * (secant - curvature)
    convex = np.maximum(blend, damping * secant)
    concave = None
    if not model.loss.convex:
        bent = (blend < convex).nonzero()[0]
        part = rows[:, bent] * np.sqrt(convex[bent] - blend[bent])
        concave = part @ part.T
    rows *= np.sqrt(convex)
    return rows @ rows.T, concave


def _cholesky(hessian: Array, concave: Array | None) -> Array:
    """The upper factor of the true Hessian if that is positive definite, or else of its convex part."""
    diagonal = hessian.ravel()[:: len(hessian) + 1]
    exact = np.maximum(diagonal, _TINY)
    for ridge in _RIDGES:
        np.multiply(exact, 1 + ridge, out=diagonal)
        if concave is not None and (factor := _factorise(hessian - concave)) is not None:
            return factor
        if (factor := _factorise(hessian)) is not None:
            return factor
    return np.diag(np.sqrt(exact))


def _factorise(matrix: Array) -> Array | None:
    """SciPy's call is the leaner, but it is kept to sizes that its BLAS does on one thread.

    NumPy and SciPy each ship a BLAS, and two thread pools that take turns slow each other several times over.
    """
    if len(matrix) < _ONE_THREAD:
        factor, failed = dpotrf(matrix.T, clean=False)
        return None if failed else factor
    try:
        return np.linalg.cholesky(matrix.T).T
    except np.linalg.LinAlgError:
        return None
