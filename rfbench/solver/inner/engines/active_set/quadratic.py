"""The quadratic model of f at a point, on the columns of a block, and its minimum beside λ‖x‖₁."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from rfbench.solver.inner.engines import kernels
from rfbench.solver.inner.engines.active_set import exchange
from rfbench.solver.inner.engines.block import Block
from rfbench.solver.inner.engines.curvature import Curvature
from rfbench.solver.inner.engines.newton import Minimum
from rfbench.solver.model.arrays import Array, as_real
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.progress import BLOCKED, Progress
from rfbench.solver.tolerances import QR_RIDGE, RIDGE, TINY_SQUARE

_PIVOTS = 10  # for each unknown; only rounding can make more

_UNIFORM = np.empty(0)  # in place of costs or lengths that the kernel can do without
_ALL_OR_NONE = {flag: np.array([flag]) for flag in (False, True)}


class PivotSettings(NamedTuple):
    tau: float  # infinite for the target σ
    floor: float  # of λ
    lam: float  # a guess of it
    least_correlation: float  # of an entry that may enter
    kkt_tol: float  # by which share a correlation may exceed λ
    noise: float  # of the gradient, for each unit of a column's length


class System(NamedTuple):
    """The Hessian in real unknowns, and a triangle that is its square root if QR has given one."""

    hessian: Array
    root: Array | None = None


class Vectors(NamedTuple):
    """A value for each unknown; see `pivoting.pivot`."""

    z: Array
    g: Array
    costs: Array
    lengths: Array
    one_sided: Array


def takes(model: Model) -> bool:
    """Whether `minimum` does. The other norms are for `variational`."""
    norm = model.norm
    return norm.entrywise and (model.D.x_type.kind != "c" or (norm.nonneg is False and norm.free is None))


def one_sided(nonneg: bool | Array) -> Array:
    """As the kernel takes it."""
    return _ALL_OR_NONE[nonneg] if isinstance(nonneg, bool) else nonneg


def minimum(
    model: Model,
    block: Block,
    p: Point,
    level: float,
    settings: PivotSettings,
    curvature: Curvature | None,
    scale: float | None,
    by_qr: bool,
) -> Minimum:
    """λ is the one at which the model meets `level` or τ, or else its floor.

    `curvature` is None for least squares. With a `scale`, the Hessian is that times the block's Gram matrix.
    """
    weights, excess, is_complex = model.norm.weights, p.f - level, p.x.dtype.kind == "c"
    if curvature is None and not (by_qr or is_complex):
        vectors = Vectors(p.x, p.g, _UNIFORM if weights is None else weights, _UNIFORM, one_sided(model.norm.nonneg))
        if found := pivoted(System(block.gram()), vectors, excess, settings, model.progress):
            return found
    unknowns = _Unknowns(model, p, settings)
    costs, lengths = unknowns.radial(weights), unknowns.radial(block.column_lengths)
    vectors = Vectors(unknowns.along(p.x), unknowns.along(p.g), costs, lengths, unknowns.one_sided)
    settings = settings._replace(least_correlation=-math.inf)
    for system in _systems(block, unknowns, curvature, scale, by_qr):
        if found := pivoted(system, vectors, excess, settings, model.progress):
            break
    assert found  # as a system from QR cannot fail
    return unknowns.in_entries(found)


def pivoted(
    system: System, vectors: Vectors, excess: float, settings: PivotSettings, progress: Progress
) -> Minimum | None:
    """None if the Hessian is not positive definite on some face."""
    size, z = vectors.z.size, vectors.z
    T = np.empty((size, size)) if system.root is None else system.root
    if exchange.pays(z) and system.root is None:
        costs = vectors.costs if vectors.costs.size else np.ones(size)
        program = exchange.Program(system.hessian, z, vectors.g, costs, vectors.one_sided, excess, *settings[:2])
        if start := exchange.exchanged(program, settings.lam, T, progress):
            vectors, settings = vectors._replace(z=start.x, g=start.g), settings._replace(lam=start.lam)
            found = _singly(system, T, vectors, excess + start.change, settings, progress)
            return found and found._replace(step=found.step + (start.x - z))
    return _singly(system, T, vectors, excess, settings, progress)


def _singly(
    system: System, T: Array, vectors: Vectors, excess: float, settings: PivotSettings, progress: Progress
) -> Minimum | None:
    """By the kernel, which pauses now and then for a look at the clock. LAPACK factorises a large first face."""
    pivoting, size = kernels.load("engines.active_set.pivoting", progress), vectors.z.size
    table, work = np.empty((pivoting.ROWS, size)), _PIVOTS * (size + 1.0) ** 3
    pivot = partial(pivoting.pivot, system.hessian, T, table, tuple(vectors))
    ridge, state, is_factorised = RIDGE, (0, 0, 0, excess), False
    if system.root is not None:
        ridge, is_factorised = 0.0, True
    elif exchange.pays(vectors.z):
        _, k, n, _ = state = pivot(state, (*settings, ridge, 0.0), False)[1]  # with no work, it only fills the table
        order, is_factorised = table[pivoting.PLACE, :n].astype(np.intp), True
        if not exchange.first_rows(system.hessian, order, k, T, progress):
            return None
    for _ in range(math.ceil(work / kernels.WORK)):
        found = pivot(state, (*settings, ridge, min(work, kernels.WORK)), is_factorised)
        outcome, state, lam, independence, multiplications = found
        progress.count(multiplications)
        if outcome != pivoting.PAUSED:
            break
        progress.enforce_time()
    return None if outcome == pivoting.INDEFINITE else Minimum(table[-2], table[-1], lam, independence)


class _Unknowns:
    """The real unknowns of the support, and then of the entries that may enter.

    A complex entry has one along its sign, and one that turns it. An entry that is still zero gets only the first.
    The turns stand before all others.
    """

    def __init__(self, model: Model, p: Point, settings: PivotSettings) -> None:
        norm, in_support = model.norm, model.norm.support(p.x)
        # The kernel wants the face first, and a free entry that is zero by its sign is not on it.
        on_face = in_support if norm.free is None else (p.x != 0) | (norm.free & np.logical_not(norm.nonneg))
        support = on_face.nonzero()[0]
        candidates = (((norm.correlations(p.g) > settings.least_correlation) | in_support) & ~on_face).nonzero()[0]
        self.indices, self._like = np.concatenate([support, candidates]), p.x
        self.turns, self.turn_curvature = 0, np.empty(0)  # that of λ·c·|x|
        self._signs: Array | None = None
        self.one_sided = one_sided(norm.nonneg if isinstance(norm.nonneg, bool) else norm.nonneg[self.indices])
        if p.x.dtype.kind == "c":
            self.one_sided = np.arange(support.size + self.indices.size) >= support.size
            self.turns, self._signs = support.size, np.sign(np.concatenate([p.x[support], p.g[candidates]]))
            costs = 1.0 if model.norm.weights is None else model.norm.weights[support]
            self.turn_curvature = settings.lam * costs / np.abs(p.x[support])

    def along(self, v: Array) -> Array:
        """A value for each entry of the block, as one for each unknown."""
        return self.turned(as_real(v[self.indices]))

    def turned(self, a: Array) -> Array:
        """The last axis of `a`, from the real and imaginary parts of these entries to the unknowns."""
        if self._signs is None:
            return a
        turned = np.ascontiguousarray(a).view(complex) * self._signs.conj()
        return np.concatenate([turned.imag[..., : self.turns], turned.real], axis=-1)

    def radial(self, values: Array | None) -> Array:
        """Values for the entries' sizes (1 for None), and 0 for the turns."""
        spread = np.zeros(self.turns + self.indices.size)
        spread[self.turns :] = 1.0 if values is None else values[self.indices]
        return spread

    def in_entries(self, found: Minimum) -> Minimum:
        leaving = self.indices[: self.turns][found.x[self.turns : 2 * self.turns] == 0]
        return Minimum(self._entries(found.x), self._entries(found.step), found.lam, found.independence, leaving)

    def _entries(self, z: Array) -> Array:
        x, values = np.zeros(self._like.size, self._like.dtype), z[self.turns :].astype(self._like.dtype)
        if self._signs is not None:
            values.imag[: self.turns] = z[: self.turns]
            values *= self._signs
        x[self.indices] = values
        return x


def _systems(
    block: Block, unknowns: _Unknowns, curvature: Curvature | None, scale: float | None, by_qr: bool
) -> Iterator[System]:
    """In the order to try them: the true Hessian, its convex part, and that by QR, which cannot fail."""
    places, turns = block.places(unknowns.indices), np.arange(unknowns.turns)

    def rows(weights: Curvature | None) -> Array:
        plain = unknowns.turned(block.rows(places).T).T
        return plain if weights is None else weights.weighted(plain)

    convex, concave = curvature.split() if curvature else (None, None)
    if not by_qr:
        if scale:
            hessian = scale * unknowns.turned(unknowns.turned(block.gram().take(places, axis=0).take(places, axis=1)).T)
        else:
            hessian = block.gram_of(rows(convex))
        if turns.size:
            hessian[turns, turns] += unknowns.turn_curvature
        if concave and not scale:
            concave_rows = rows(concave)
            yield System(hessian - block.gram_of(concave_rows[:, concave_rows.any(axis=0)]))
        yield System(np.ascontiguousarray(hessian))
    # QR does not square the condition number, at several times the cost.
    weighted = rows(convex)
    squares = np.vecdot(weighted, weighted)
    ridge = QR_RIDGE * squares + TINY_SQUARE
    ridge[turns] += unknowns.turn_curvature
    block.progress.count(weighted.size * len(weighted), 2 * BLOCKED)
    root = np.linalg.qr(np.vstack([weighted.T, np.diag(np.sqrt(ridge))]), "r")
    yield System(np.diag(squares + ridge), np.ascontiguousarray(root))
