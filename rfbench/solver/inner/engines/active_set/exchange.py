"""Pivots in blocks, as a start for the single ones of `pivoting.py`. LAPACK factorises ten times as fast as those read.

On a face F with the signs s, the minimum of ½·dᵀHd − gᵀd + λ·Σ cⱼ|zⱼ + dⱼ| is at

    x_F = a − λb,   where H_FF·a = (g + Hz)_F and H_FF·b = (c·s)_F.

There f is f(a) + ½λ²·(c·s)ᵀb and ‖x‖₁ is (c·s)ᵀ(a − λb), which gives the λ that meets the target. An exchange drops
every unknown with the wrong sign, and adds every one whose correlation exceeds λ (Júdice and Pires, 1994). That can
cycle, so it goes on only while it clearly lowers the number of such unknowns. Single pivots do the rest, and are exact.
"""

import math
from typing import NamedTuple

import numpy as np

from rfbench.solver.inner.engines import kernels
from rfbench.solver.model.arrays import Array, inner, spread
from rfbench.solver.model.progress import BLOCKED, Progress
from rfbench.solver.tolerances import RIDGE, TINY, TINY_SQUARE

_FEWEST = 400  # nonzeros. On fewer, single pivots stay in the cache, and are as quick
_PIVOTS_PER_FACTOR = 0.04  # times k: the single pivots that cost as much as a factorisation
_FALL = 0.75  # to this share an exchange must bring the number of wrong or missing unknowns
_ROWS_AT_ONCE = 32  # that are gathered within the cache


class Program(NamedTuple):
    """As `pivoting.pivot` has it. The Hessian is the top left corner of `H`."""

    H: Array
    z: Array
    g: Array
    costs: Array
    one_sided: Array
    excess: float  # f − level at z
    tau: float
    floor: float


class Vertex(NamedTuple):
    x: Array
    g: Array  # the descent there
    change: float  # in f, from z
    lam: float


def pays(z: Array) -> bool:
    return bool(np.count_nonzero(z) >= _FEWEST)


def exchanged(program: Program, lam: float, room: Array, progress: Progress) -> Vertex | None:
    """A point that needs fewer single pivots than z, or None. `lam` is a guess, and `room` a square to work in."""
    point, signs = Vertex(program.z, program.g, 0.0, lam), np.sign(program.z)
    wrong, missing = _violations(program, point, signs)
    while (count := np.count_nonzero(wrong | missing)) > _PIVOTS_PER_FACTOR * signs.size:
        progress.enforce_time()
        signs = np.where(wrong, 0, np.where(missing, np.sign(point.g), signs))
        if not (found := _on_face(program, signs, room, progress)):
            break
        violations = _violations(program, found, signs)
        if np.count_nonzero(violations[0] | violations[1]) > _FALL * count:
            break
        point, (wrong, missing) = found, violations
    return None if point.x is program.z else _vertex(program, np.where(wrong, 0.0, point.x), point.lam, progress)


def _violations(program: Program, point: Vertex, signs: Array) -> tuple[Array, Array]:
    """The unknowns on the face that have the wrong sign, and those off it that should enter."""
    is_signed = (program.costs > 0) | program.one_sided
    pull = np.where(program.one_sided, point.g, np.abs(point.g))
    return is_signed & (signs * point.x < 0), (signs == 0) & (pull > point.lam * program.costs)


def _on_face(program: Program, signs: Array, room: Array, progress: Progress) -> Vertex | None:
    """None if the Hessian is not positive definite there."""
    H, z, _, costs, _, excess, tau, floor = program
    face = signs.nonzero()[0]
    if not face.size or (factor := _cholesky(H, face, room, progress)) is None:
        return None
    start, normal = _vertex(program, np.where(signs, z, 0.0), floor, progress), (costs * signs)[face]
    step, b = kernels.lapack(progress).dpotrs(factor, np.column_stack([start.g[face], normal]), lower=True)[0].T
    a, least = z[face] + step, excess + start.change - inner(start.g[face], step) / 2
    sensitivity = inner(normal, b) + TINY
    lam = max(floor, math.sqrt(max(-2 * least, 0.0) / sensitivity), (inner(normal, a) - tau) / sensitivity)
    return _vertex(program, spread(a - lam * b, face, z.size), lam, progress)


def _vertex(program: Program, x: Array, lam: float, progress: Progress) -> Vertex:
    progress.count(x.size**2)
    pushed = program.H[: x.size, : x.size] @ (step := x - program.z)
    return Vertex(x, program.g - pushed, inner(step, pushed / 2 - program.g), lam)


def first_rows(H: Array, order: Array, k: int, T: Array, progress: Progress) -> bool:
    """Write to T the first k rows of the upper factor of H in that `order`. False if it has none."""
    if (factor := _cholesky(H, order[:k], T, progress)) is None:
        return False
    beside = gathered(H, order[k:], order[:k], np.empty((order.size - k, k))).T
    if beside.size:
        progress.count(beside.size * k / 2, BLOCKED)
        beside = kernels.lapack(progress).dtrtrs(factor, beside, lower=True, overwrite_b=True)[0]
    # The factor lies packed at the start of T. Its rows spread out from the last, so none is overwritten too soon.
    for stop in range(k, 0, -_ROWS_AT_ONCE):
        rows = slice(max(stop - _ROWS_AT_ONCE, 0), stop)
        T[rows, rows.start : k] = factor.T[rows, rows.start :]
    T[:k, k : order.size] = beside
    return True


def _cholesky(H: Array, face: Array, room: Array, progress: Progress) -> Array | None:
    """The lower factor of H on a face, with the kernel's ridge, in Fortran's order."""
    K = gathered(H, face, face, room.ravel()[: face.size**2].reshape(face.size, -1))
    diagonal = K.diagonal().copy()
    K[np.diag_indices(face.size)] = diagonal * (1 + RIDGE) + TINY_SQUARE
    progress.count(face.size**3 / 6, BLOCKED)
    factor, failed = kernels.lapack(progress).dpotrf(K.T, lower=True, overwrite_a=True, clean=False)
    return None if failed or not (factor.diagonal() ** 2 > np.abs(diagonal) * RIDGE / 4).all() else factor


def gathered(H: Array, rows: Array, columns: Array, out: Array) -> Array:
    for first in range(0, rows.size, _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        H.take(rows[part], axis=0).take(columns, axis=1, out=out[part], mode="clip")
    return out
