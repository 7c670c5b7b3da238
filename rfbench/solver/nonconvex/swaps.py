"""Swap moves turn whole entries of x on or off. That lets a row with a column of its own cross the loss's hump."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rfbench.solver.model.arrays import IN_CACHE, Array, largest
from rfbench.solver.model.maps import cast
from rfbench.solver.model.point import Model, Point
from rfbench.solver.nonconvex.landscape import Landscape

# Columns for each outlier. The smallest outliers are the cheapest to fit, but other columns can outscore theirs.
_CANDIDATES = 1.25
_STEPS = 40  # for the other entries to follow a flip. With half as many, rounding can decide whether it gains
_GAIN = 1e-6  # the least share of ρ that a flip must gain: more than the steps alone would


class Flip(NamedTuple):
    change: float  # in f + λ‖x‖₁
    entry: int
    value: complex


def swapped(landscape: Landscape, p: Point, most_columns: int) -> Point:
    """p, or a point of the same norm and a lower misfit that turning entries on or off has found."""
    model, outliers = landscape.model, landscape.outliers(p)
    if not model.norm.entrywise:  # a group has no single value to be set to
        return p
    correlations = model.norm.correlations(model.D.adjoint(outliers * p.r))
    indices = np.union1d(p.x.nonzero()[0], largest(correlations, int(_CANDIDATES * outliers.sum()) + 1))
    if model.norm.free is not None:
        indices = indices[~model.norm.free[indices]]
    if not p.norm or indices.size > most_columns:
        return p
    parts = np.array_split(indices, min(math.ceil(indices.size * p.r.size / IN_CACHE), indices.size) or 1)
    # An operator's columns cost a product each, so they are kept. A matrix's would be a copy of much of it.
    kept, batch = [model.D.columns(part) for part in parts] if model.D.is_operator else [], 2
    while True:
        fetched = zip(parts, kept or map(model.D.columns, parts), strict=True)
        flips = [flip for part, columns in fetched for flip in _flips(model, p, part, columns, landscape.cutoff)]
        for move in _moves(sorted(flips), batch):
            q = landscape.relaxed(model.point(_after(model, p, move)), p.norm, _STEPS)
            if q.rho < p.rho * (1 - _GAIN):
                p, batch = q, 2 * len(move)
                break
        else:
            return p


def _flips(model: Model, p: Point, indices: Array, columns: Array, cutoff: float) -> list[Flip]:
    """For the given columns: the entry off if it is on, and at its least-squares value if it is off."""
    norm, old = model.norm.restrict(indices), p.x[indices]
    squares = np.einsum("ij,ij->i", columns.conj(), columns).real
    fits = np.divide(cast(columns.conj() @ p.r, old.dtype), squares, out=np.zeros_like(old), where=squares > 0)
    new = np.where(old, 0, norm.project(fits, np.inf))
    lam = p.g_dot_x / p.norm * (1 if norm.weights is None else norm.weights)
    changes = lam * (np.abs(new) - np.abs(old)) - p.f
    # A flip that moves no row past the cutoff cannot cross the hump.
    large = (np.abs(new - old) * np.sqrt(squares) > cutoff).nonzero()[0]
    flips = []
    for k in large:
        model.progress.enforce_time()
        misfit = model.loss.value(p.r - (new[k] - old[k]) * columns[k])
        flips.append(Flip(changes[k] + misfit, indices[k], new[k]))
    return flips


def _moves(ranked: list[Flip], batch: int) -> Iterator[list[Flip]]:
    """What to try, in order. Flips change λ, so only some of those that promise a gain will keep it."""
    gains = [flip for flip in ranked if flip.change < 0]
    batch = min(batch, len(gains))
    while batch:
        yield gains[:batch]
        batch //= 2
    # One on and one off leave λ much as it is: the right number of rows may be given up on, but the wrong ones.
    swap = [next((flip for flip in ranked if bool(flip.value) == on), None) for on in (True, False)]
    if swap[0] and swap[1] and swap[0].change + swap[1].change < 0:
        yield [swap[0], swap[1]]
    yield from ([flip] for flip in gains[1:2])


def _after(model: Model, p: Point, move: list[Flip]) -> Array:
    """x after the move, at p's norm. Freed norm is shared out evenly, just as a projection takes it."""
    x = p.x.copy()
    for _, entry, value in move:
        x[entry] = value
    signs, spare = np.sign(x if model.norm.free is None else np.where(model.norm.free, 0, x)), p.norm - model.norm(x)
    return x + spare / (model.norm(signs) or 1.0) * signs if spare > 0 else model.norm.project(x, p.norm)
