"""The fits among which `recover` and `calibrate` choose. Each is a local minimum of

    Σᵢ φₛ(rᵢ) + λ·Σⱼ cⱼ·uⱼ·|xⱼ|,    with uⱼ = 1 / (1 + a·|xⱼ|/θⱼ) taken from the fit before it.

φₛ is a robust loss that is r²/2 up to about s, and c has the user's weights. θⱼ = λ·cⱼ/(h·‖dⱼ‖²) is the amount by which
the ℓ1 norm shrinks xⱼ, where h is the loss's mean curvature. The concavity a says how soon a large entry is relieved of
that, and a = 0 is the paper's problem. This is reweighted ℓ1 (Candès, Wakin and Boyd, 2008), as Sun and Pong (2023)
join it with a nonconvex loss.

Along a path s falls, so that the fit gives up on the worst rows first, and on the others as it improves. λ is tied to
it: λ is κ times the standard deviation that noise alone would give a column's correlation with φ′(r).
"""

import math
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfbench.solver.arguments.request import Request
from rfbench.solver.calibration.folds import MEDIAN_OF_NORMAL, Fitter, least_scale, spread_of_y
from rfbench.solver.calibration.prices import Columns, Prices
from rfbench.solver.calibration.score import LeaveOneOut, RowErrors, leave_one_out
from rfbench.solver.inner.free import FreeFit
from rfbench.solver.inner.loop import InnerSolver
from rfbench.solver.model.arrays import Array, length, width
from rfbench.solver.model.losses import Huber, Loss, StudentT
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.rows import Rows
from rfbench.solver.model.targets import MultiplierTarget
from rfbench.solver.model.widening import Widened

_TOL = 0.05  # of a fit's optimality conditions
_ROUNDS, _PATH_ROUNDS = 3, 2  # for one fit, and for one along a path, where the next goes on from it
_CURVATURE_PASSES = 3  # in a group, df and h depend on each other

_NARROWING, _WIDENING = 0.7, 1.4  # the factors on s in a step
_MOST_WIDENINGS = 8
_LAST_SHARE = 0.1  # of y's median size, as the s at which a path ends

_ROOM = 0.2  # the estimate of the errors holds only while s is over (1 + this·b) times their median
# Rows of the very same value may come from dead or saturated sensors, if they are over this share of all, and so many
# times as common as either of the next values.
_STUCK_SHARE, _STUCK_EXCESS = 0.02, 2
# Small counts and coarse readings pass both. So the other rows must have this many values, or else mostly differ.
_FINE_LEVELS, _FEWEST_OTHERS = 25, 8

Family = Callable[[float], Loss]
"""A loss for each scale s, at which φ′(t)/t has fallen from 1 to a half."""


def student(scale: float) -> Loss:
    return StudentT(scale**2)


def huber(scale: float) -> Loss:
    return Widened(Huber(1.0), scale / 2)


class Setting(NamedTuple):
    family: Family
    scale: float  # s
    lam: float
    prices: Prices
    concavity: float = 0.0  # a

    @property
    def loss(self) -> Loss:
        return self.family(self.scale)

    @property
    def is_reweighted(self) -> bool:
        return self.concavity > 0 or self.prices.factors is not None


class Tie(NamedTuple):
    """How a path's other settings follow s."""

    prices: Prices
    kappa: float
    concavity: float = 0.0


class PathFit(NamedTuple):
    setting: Setting
    point: Point
    factors: Array  # on the user's weight of each group
    df: float
    unseen: LeaveOneOut
    score: RowErrors

    @property
    def error(self) -> float:
        return self.score.median

    def setting_for(self, rows: int) -> Setting:
        """For another number of rows. The loss grows with them, and the norm does not."""
        return self.setting._replace(lam=self.setting.lam * rows / self.point.r.size)

    @property
    def is_reliable(self) -> bool:
        """Whether its errors can be believed. A loss narrower than they are fits chance rows, which b does not show."""
        return self.setting.scale >= (1 + _ROOM * self.unseen.inflation) * self.error


class Path:
    """Makes the fits of one request, with one inner solver. `tick` is called before each."""

    def __init__(self, request: Request, tick: Callable[[], None]) -> None:
        scale = spread_of_y(request) or 1.0
        self.fitter = Fitter(request, request.model.with_loss(huber(scale)))
        self.model, self._inner, self._tick = self.fitter.model, self.fitter.inner, tick
        self.columns, self._rows_left_out = Columns(self.model), 0
        self.stuck = stuck_rows(request.readings)
        self.least_error = MEDIAN_OF_NORMAL * least_scale(request)

        origin, ones = self.fitter.origin, np.ones(self.columns.priced.size)
        setting, unseen = Setting(huber, scale, math.inf, self.columns.given), LeaveOneOut(origin.r, 0.0, 1.0)
        free = 0 if self.model.norm.free is None else int(self.model.norm.free.sum()) * width(origin.x.dtype)
        self.origin = PathFit(setting, origin, ones, free, unseen, self._score(unseen))

    def without(self, hidden: Array) -> "Path":
        """The same unknowns and prices, on the other rows. Its fits may start from this one's, by way of `adopted`."""
        other, rows = copy(self), Rows.without(hidden)
        other.model, other.stuck = self.model.on_rows(rows), rows.taken(self.stuck)
        if self.model.fit_free:
            other.model.fit_free = FreeFit(other.model)
        other._rows_left_out = self._rows_left_out + int(hidden.sum())
        other._inner = InnerSolver(other.model, self._inner.engines)
        other.origin = self.origin._replace(point=replace(self.origin.point, r=rows.taken(self.origin.point.r)))
        return other

    def adopted(self, fit: PathFit) -> PathFit:
        """A fit of other rows, as a start."""
        r = self.model.y - self.model.D.forward(fit.point.x)
        return fit._replace(setting=fit.setting_for(r.size), point=replace(fit.point, r=r))

    def narrowing(self, fit: PathFit, family: Family, scale: float, tie: Tie) -> Iterator[PathFit]:
        """The path from `fit` and `scale`.

        It goes on below the errors, as a fit may yet break through to a better minimum there. If one has, its errors
        cannot be believed at such a scale, so the path widens again.
        """
        least, scale = self.origin.error, max(scale, self.least_error)
        last = min(max(_LAST_SHARE * self.origin.error, self.least_error), scale)
        while scale >= last:
            fit = self.tied(fit, family, scale, tie)
            yield fit
            if fit.is_reliable:
                least = min(least, fit.error)
            scale *= _NARROWING
        for _ in range(_MOST_WIDENINGS):
            if fit.is_reliable or fit.error >= least:
                return
            wider = fit.setting._replace(scale=_WIDENING * fit.setting.scale, lam=_WIDENING * fit.setting.lam)
            fit = self.fit(fit, wider, _PATH_ROUNDS)
            yield fit

    def tied(self, start: PathFit, family: Family, scale: float, tie: Tie) -> PathFit:
        w = family(scale).gradient(start.point.r)
        rows = np.count_nonzero(start.point.r) + self._rows_left_out  # over which the columns' lengths are taken
        pull = max(length(w) / math.sqrt(rows or 1), self.least_error)
        lam = tie.prices.reach * self.columns.for_groups(tie.kappa) * pull
        return self.fit(start, Setting(family, scale, lam, tie.prices, tie.concavity), _PATH_ROUNDS)

    def fit(self, start: PathFit, setting: Setting, rounds: int = _ROUNDS) -> PathFit:
        self._tick()
        norm, evening = self.model.norm, 1.0 if setting.prices.factors is None else setting.prices.factors
        steepness = self.columns.curvatures * start.unseen.curvature / (setting.lam * evening)  # 1/θ
        factors = evening / (1 + setting.concavity * steepness * norm.group_sizes(start.point.x))
        model = self.model.with_loss(setting.loss, norm.reweighted(factors) if setting.is_reweighted else norm)
        p = model.point(start.point.x, start.point.r)
        p = self._inner.solve_penalised(model, p, MultiplierTarget(setting.lam, _TOL), rounds)
        model.progress.record(model.step(p, sigma=0.0))

        heights, change = steepness * norm.group_sizes(p.x), 1.0
        for _ in range(1 if norm.entrywise and p.x.dtype.kind != "c" else _CURVATURE_PASSES):
            df = self._degrees_of_freedom(p.x, heights, setting.concavity, change)
            unseen = leave_one_out(model.loss, p.r, df)
            change = start.unseen.curvature / unseen.curvature
        return PathFit(setting, p, factors, df, unseen, self._score(unseen))

    def _degrees_of_freedom(self, x: Array, heights: Array, concavity: float, change: float) -> float:
        """The trace of the derivative of the thresholding that gives x. `heights` has |xⱼ|/θⱼ, for a θ off by `change`.

        Along a group, xⱼ = zⱼ − θⱼ·uⱼ has the derivative 1/(1 − a·uⱼ²). Across it, the derivative is |xⱼ|/|zⱼ|.
        """
        unknowns = self.model.norm.group_sums((x != 0) * float(width(x.dtype)))
        shrunk = (unknowns > 0) & self.columns.priced
        heights = heights[shrunk]
        u = 1 / (1 + concavity * heights)
        along, across = 1 / (1 - concavity * u**2), heights / (heights + change * u)
        return float(unknowns[~shrunk].sum() + np.sum(along + (unknowns[shrunk] - 1) * across))

    def _score(self, unseen: LeaveOneOut) -> RowErrors:
        """Without the stuck rows, which x = 0 or a constant would predict exactly."""
        return RowErrors.of(unseen.residuals[~self.stuck], unseen.inflation, self.least_error)


def amplification(model: Model, one: PathFit, other: PathFit) -> float:
    """How much longer the columns are together, each times its change from one x to the other, than the change of Dx.

    That is 1 for orthogonal columns, and far more for coherent ones.
    """
    moved = length((one.point.x - other.point.x) * model.D.column_lengths)
    return moved / (length(one.point.r - other.point.r) or math.inf)


def stuck_rows(y: Array) -> Array:
    """Those at the commonest value, or at either rail."""
    values, counts = np.unique(y, return_counts=True)
    beside = np.maximum(np.r_[1, counts[:-1]], np.r_[counts[1:], 1])
    is_stuck = counts > np.maximum(_STUCK_SHARE * y.size, _STUCK_EXCESS * beside)
    stuck = np.isin(y, [values[k] for k in (0, counts.argmax(), -1) if is_stuck[k]])
    others = np.unique(y[~stuck]).size
    return stuck & (others >= _FINE_LEVELS or 2 * others > np.count_nonzero(~stuck) >= _FEWEST_OTHERS)
