"""Cross-validation over rows: what fits at a norm τ leave of the rows that they have not seen."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rfbench.solver.arguments.inputs import generator
from rfbench.solver.arguments.presolve import Solution
from rfbench.solver.arguments.request import Request
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import Loss
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.rows import Rows
from rfbench.solver.model.targets import TauTarget
from rfbench.solver.outer.tracer import Tracer
from rfbench.solver.tolerances import EPS, EXACT_FIT

_ACCURACY = 1e-2  # the duality gap of a fit, as a share of the misfit of typical residuals
# Data without noise would shrink every scale for ever. So none is below this many times tol and the spread of y,
# nor below the residual of an exact fit.
_LEAST_SCALE = 10
_INACTIVE = 0.99  # of τ: a fit with a smaller norm is not held back by it
_UNBOUNDED = 1e8  # times τ: room for a column that is so much shorter than those in use
_GLANCE = 3  # rounds in that room show any gain. To prove that there is none takes minutes if columns are dependent
MEDIAN_OF_NORMAL = 0.6745  # of |e|, in standard deviations

Tick = Callable[[int, int], None]


def typical_size(r: Array) -> float:
    """The standard deviation of r, were it normal, from the median of its entries that are not 0."""
    sizes = np.abs(r[r != 0])
    return float(np.median(sizes)) / MEDIAN_OF_NORMAL if sizes.size else 0.0


def centred_y(request: Request) -> Array:
    """Less its medians, if there is an intercept."""
    D, y = request.model.D, request.model.y
    levels = y.reshape(D.signals, -1) / D.constant
    middles = np.median(levels.real, axis=1) + 1j * np.median(levels.imag, axis=1)
    return y - D.constant_image(middles) if request.intercept else y


def spread_of_y(request: Request) -> float:
    return typical_size(centred_y(request))


def least_scale(request: Request) -> float:
    rounding = EXACT_FIT * EPS * typical_size(request.model.y)
    return max(_LEAST_SCALE * request.tol * spread_of_y(request), rounding)


def typical_misfit(loss: Loss, scale: float, count: int) -> float:
    return loss.value(np.full(count, scale))


class Fitter(Tracer):
    """A tracer of the request's model, or a variant of it, that can turn its points into the user's x."""

    def __init__(self, request: Request, asked: Model) -> None:
        self.presolve, origin, _ = request.presolved(asked)
        self.inner = request.inner(self.presolve.model)
        super().__init__(self.inner, origin)


class Holdout(NamedTuple):
    """Which rows are held out together, and what is asked of their residuals."""

    groups: Array | None = None  # a number for each row, from 0 up without a gap
    power: int = 1  # the error is (mean |r|ᵖ)^(1/p). Under 1 the median predicts best, and under 2 the mean

    def count(self, m: int) -> int:
        """The most folds that m rows can fill."""
        return m if self.groups is None else int(self.groups.max()) + 1

    def split(self, m: int, folds: int, seed: Any) -> list[Array]:
        """The rows that each fold holds out."""
        parts = np.array_split(generator(seed).permutation(self.count(m)), folds)
        return parts if self.groups is None else [np.flatnonzero(np.isin(self.groups, part)) for part in parts]

    def error(self, r: Array) -> float:
        sizes = np.abs(r)
        unit = 1.0 if self.power == 1 else sizes.max() or 1.0  # so that no power overflows
        return float(unit * np.mean((sizes / unit) ** self.power) ** (1 / self.power))


BY_ROWS = Holdout()


class Trial(NamedTuple):
    tau: float
    score: float  # the error of the held-out residuals
    scale: float  # the typical one
    nonzeros: float  # groups, in the mean over the fits
    is_inactive: bool  # whether no fit needed all of τ
    unsolved: int  # fits that did not reach their accuracy


class Folds:
    """Under one loss. D is not copied: each fold masks its rows."""

    def __init__(
        self, request: Request, held_out: list[Array], tick: Tick, loss: Loss, holdout: Holdout = BY_ROWS
    ) -> None:
        self.least_scale, self._tick, self._holdout, self._tol = least_scale(request), tick, holdout, request.tol
        self._model, self._held_out, self.loss = request.model, held_out, loss
        m = self._model.D.shape[0]
        self._seen = [Rows(m, np.delete(np.arange(m), rows)) for rows in held_out]
        self.tracers = [Fitter(request, self._model.with_loss(loss).on_rows(rows)) for rows in self._seen]
        self.rows = self.tracers[0].model.D.shape[0]  # that a fit sees

    def trial(self, tau: float, starts: list[Point], scale: float) -> tuple[Trial, list[Point]]:
        """With each fold's fit. They are made accurate enough for held-out residuals of the size `scale`."""
        target, points = self._target(tau, scale, starts[0]), list[Point]()
        for tracer, start in zip(self.tracers, starts, strict=True):
            self._tick(len(points), len(starts))
            points.append(tracer.descend(start, target))
        residuals = np.hstack(list(map(self._residuals, self.tracers, points, self._held_out)))
        score, scale = self._holdout.error(residuals), max(typical_size(residuals), self.least_scale)
        nonzeros = sum(self.tracers[0].model.norm.count(p.x) for p in points) / len(points)
        is_inactive, unsolved = all(p.norm < _INACTIVE * tau for p in points), sum(not target.met(p) for p in points)
        return Trial(tau, score, scale, nonzeros, is_inactive, unsolved), points

    def answers(self, tau: float, scale: float) -> list[Solution]:
        """Each fold's fit, from x = 0."""
        points = self.trial(tau, [tracer.origin for tracer in self.tracers], scale)[1]
        return [tracer.presolve.answer(p.x) for tracer, p in zip(self.tracers, points, strict=True)]

    def is_exhausted(self, trial: Trial, points: list[Point]) -> bool:
        """Whether no τ would change the fits. An inactive τ does not show it: a short column needs a far larger one."""
        if not trial.is_inactive:
            return False
        target = self._target(_UNBOUNDED * trial.tau, trial.scale, points[0])
        return points[0].rho - self.tracers[0].descend(points[0], target, _GLANCE).rho <= target.atol

    def excess(self, points: list[Point], r: Array) -> float:
        """By how much the fits' f exceeds that of the residual r in their rows, scaled to all rows."""
        f, pairs = self.tracers[0].model.f, zip(points, self._seen, strict=True)
        seen = sum(rows.places.size for rows in self._seen) / self._model.D.shape[0]
        return sum(p.f - f.value(rows.taken(r)) for p, rows in pairs) / seen

    def _target(self, tau: float, scale: float, near: Point) -> TauTarget:
        """Where y spans many decades, typical residuals would ask for more digits of the misfit than can be had.

        That is judged by what the fit `near` has gained, and not by its misfit, which one wrong y could swamp.
        """
        origin = self.tracers[0].origin
        wanted = _ACCURACY * typical_misfit(self.loss, scale, origin.r.size)
        return TauTarget(tau, max(wanted, self._tol * (origin.rho - near.rho)), 0.0)

    def _residuals(self, tracer: Fitter, p: Point, rows: Array) -> Array:
        """With a row for each signal."""
        return tracer.presolve.answer(p.x).residual(self._model).reshape(self._model.D.signals, -1)[:, rows]
