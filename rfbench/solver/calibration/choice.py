"""`calibrate`: the loss's scale and σ, from the data alone."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Integral
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from rfbench.solver.arguments.inputs import generator
from rfbench.solver.arguments.request import Options, Request
from rfbench.solver.calibration.folds import (
    BY_ROWS,
    MEDIAN_OF_NORMAL,
    Fitter,
    Folds,
    Holdout,
    Tick,
    least_scale,
    spread_of_y,
    typical_misfit,
)
from rfbench.solver.calibration.leaders import Leaders
from rfbench.solver.calibration.path import Path
from rfbench.solver.calibration.validation import ValidationCurve
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputTypeError, InputValueError
from rfbench.solver.model.foreign import scalar
from rfbench.solver.model.losses import Huber, Loss, StudentT
from rfbench.solver.model.maps import cast
from rfbench.solver.model.point import Point
from rfbench.solver.model.progress import Stop
from rfbench.solver.model.targets import TauTarget

# Held-out residuals hold the error of the fit as well as the noise, so the noise is taken to be a share of them. That
# error soars as the nonzeros use up the rows, and a δ that is too small does less harm than one that is too large. So
# the share falls with the square of the rows to spare.
_NOISE_SHARE, _LEAST_NOISE_SHARE = 0.75, 0.1
_FIRST_SHARE = 0.05  # of the typical entry of y
_SETTLED, _PASSES = 1.4, 8  # the scale is fitted again until it changes by less than this factor, at most so often
_ROUGHLY, _FINELY = 0.15, 0.03  # how flat the curve is to be around its least score
_MARGIN = 1e-3  # of the misfit of typical residuals: the accuracy of σ, and what it keeps above the least misfit

# The folds by default; and once the fits have under that share of nonzeros for each row, so that they can spare more.
_FOLDS, _FEWER_FOLDS, _ROOMY = 10, 5, 0.4
_PILOT_ROWS, _MOST_PILOTS = 30, 3  # held-out rows that show roughly where the best τ is; and folds, at most
# Noise hides the gain from a better τ unless the nonzeros, times the share of the rows that is held out, reach this.
_ENOUGH_NONZEROS = 40

Scaled = Callable[[float], Loss]  # the loss for noise of a size


@dataclass(frozen=True, eq=False)
class Calibration:
    """`loss` and `sigma` are the arguments for `solve`, which then gives an x of about the norm `tau`.

    `scores` has the mean absolute held-out residual at each of `taus`, and `scale` is the typical one at `tau`.
    `unsolved` counts the fits behind all this that did not reach their accuracy.
    """

    loss: Loss
    sigma: float
    tau: float
    scale: float
    taus: Array = field(repr=False)
    scores: Array = field(repr=False)
    unsolved: int


def calibrate(
    D: Any,
    y: ArrayLike,
    *,
    loss: str | Loss = "ls",
    folds: int | None = None,
    seed: int = 0,
    **options: Unpack[Options],
) -> Calibration:
    """Choose σ by cross-validation over the rows; and δ or ν too, if the loss is given by its name.

    `seed` decides which rows share a fold. The options are those of `solve_tau`, and each fit has the limits to itself.
    """
    return calibrated(Request(D, [y], loss, options), loss, folds, seed)


def calibrated(
    request: Request,
    loss: str | Loss | Scaled,
    folds: int | None = None,
    seed: int = 0,
    tick: Tick = lambda fold, folds: None,
    holdout: Holdout = BY_ROWS,
) -> Calibration:
    """`tick` is called before each fit."""
    given, plan = request.model.loss, _Plan(request, folds, seed, tick, holdout)
    if given.convex:
        curve = _convex_curve(plan, _scaled(loss, given))
    else:
        curve = _curve_from_path(plan, None if loss == "student" else _scaled(loss, given))
    curve.refine(_FINELY)
    found = _on_all_rows(request, curve)
    return replace(found, unsolved=found.unsolved + plan.is_cut_short)


def _scaled(loss: str | Loss | Scaled, given: Loss) -> Scaled:
    """Only a loss that is given by its name, or as a function of the noise, has a scale to choose."""
    if loss == "huber":
        return Huber
    if isinstance(loss, str | Loss):
        return lambda noise: given
    return loss


class _Plan:
    """Which folds are fitted."""

    def __init__(self, request: Request, folds: int | None, seed: int, tick: Tick, holdout: Holdout) -> None:
        self.request, self.seed, self.tick, self._holdout = request, seed, tick, holdout
        self.is_cut_short = False  # whether a limit ended the search before the folds
        self._m, self._is_given = request.model.D.shape[0], folds is not None
        count = _checked(max(min(_FOLDS, holdout.count(self._m)), 2) if folds is None else folds, self._m)
        self._held_out = holdout.split(self._m, count, seed)
        self._pilots = min(math.ceil(_PILOT_ROWS / self._held_out[-1].size), _MOST_PILOTS)

    def pilots(self, loss: Loss) -> Folds:
        return Folds(self.request, self._held_out[: self._pilots], self.tick, loss, self._holdout)

    def enough(self, nonzeros: float, loss: Loss) -> Folds:
        """For fits with so many nonzeros."""
        held_out, m, nonzeros = self._held_out, self._m, max(nonzeros, 1)
        is_roomy = nonzeros < min(_ROOMY * m, _FOLDS * _ENOUGH_NONZEROS) and self._holdout.count(m) > _FOLDS
        if is_roomy and not self._is_given:
            held_out = self._holdout.split(m, _FEWER_FOLDS, self.seed)
        needed = math.ceil(len(held_out) * _ENOUGH_NONZEROS / nonzeros)
        return Folds(self.request, held_out[: max(self._pilots, needed)], self.tick, loss, self._holdout)


def _convex_curve(plan: _Plan, scaled: Scaled) -> ValidationCurve:
    """The search begins on a few folds, and ends on as many as it needs."""
    first = scaled(max(_FIRST_SHARE * spread_of_y(plan.request), least_scale(plan.request)) or 1.0)
    curve = _curve(plan.pilots(first), None)
    return _with_fitted_scale(scaled, partial(plan.enough, curve.first_within(_FINELY).nonzeros), curve)


def _curve_from_path(plan: _Plan, scaled: Scaled | None) -> ValidationCurve:
    """Under a nonconvex loss the start decides, so every fold starts from the fit that `recover` would choose.

    Without `scaled`, the loss is Student's t at that fit's scale.
    """
    request = plan.request

    def tick() -> None:
        request.progress.restart()
        plan.tick(0, 1)

    path = Path(request, tick)
    leaders = Leaders(path)
    try:
        with request.progress.searching():
            deque(leaders.explore(path, reweight=False, rng=generator(plan.seed)), maxlen=0)
            leaders.refine()
    except Stop:
        plan.is_cut_short = True
    fit = leaders.best
    spread = fit.error / MEDIAN_OF_NORMAL
    loss = scaled(_NOISE_SHARE * spread or 1.0) if scaled else StudentT(fit.setting.scale**2)
    curve = ValidationCurve(plan.enough(path.model.norm.count(fit.point.x), loss))
    if fit.point.norm:
        starts = [_carried(fit.point, path.fitter, fold) for fold in curve.folds.tracers]
        curve.begin_at(fit.point.norm, starts, spread)
    curve.bracket()
    return curve


def _checked(folds: Any, m: int) -> int:
    if not isinstance(folds := scalar(folds), Integral):
        raise InputTypeError(f"folds must be an integer, not {type(folds).__name__}")
    if not 2 <= int(folds) <= m:
        raise InputValueError(f"folds must be between 2 and the number of rows, {m}, not {folds}")
    return int(folds)


def _with_fitted_scale(scaled: Scaled, folding: Callable[[Loss], Folds], curve: ValidationCurve) -> ValidationCurve:
    noise = _noise(curve)
    for _ in range(_PASSES):
        curve, used = _curve(folding(scaled(noise)), curve), noise
        noise = _noise(curve)
        if used / _SETTLED <= noise <= used * _SETTLED or scaled(noise) is curve.folds.loss:
            break
    return curve


def _noise(curve: ValidationCurve) -> float:
    spare = max(1 - curve.best.nonzeros / curve.folds.rows, 0)
    return max(_NOISE_SHARE * spare**2, _LEAST_NOISE_SHARE) * curve.best.scale or 1.0


def _curve(folds: Folds, earlier: ValidationCurve | None) -> ValidationCurve:
    curve = ValidationCurve(folds)
    if earlier and earlier.best.tau:
        # Any other fold starts afresh, as the earlier fits have seen its held-out rows.
        points = earlier.best_points if earlier.folds.rows == folds.rows else []
        known = list(map(_carried, points, earlier.folds.tracers, folds.tracers))
        fresh = [tracer.origin for tracer in folds.tracers[len(known) :]]
        curve.begin_at(earlier.best.tau, known + fresh, earlier.best.scale)
    curve.bracket()
    curve.refine(_ROUGHLY)
    return curve


def _carried(p: Point, old: Fitter, new: Fitter) -> Point:
    """A fit of one model as a start for another."""
    return new.model.point(new.presolve.entries(cast(old.presolve.answer(p.x).x, p.x.dtype)))


def _on_all_rows(request: Request, curve: ValidationCurve) -> Calibration:
    best, loss = curve.best, curve.folds.loss
    tracer = Fitter(request, request.model.with_loss(loss))
    margin = _MARGIN * typical_misfit(loss, best.scale, request.model.y.size)
    target, start = TauTarget(best.tau, margin, 0.0), _carried(curve.best_points[0], curve.folds.tracers[0], tracer)
    p = tracer.descend(start, target)
    taus, scores = np.array([(trial.tau, trial.score) for trial in curve.shown]).T
    unsolved = sum(trial.unsolved for trial in curve.trials) + (not target.met(p))
    # The folds' misfit is the safer guide where they all but interpolate their rows.
    shared = tracer.model.misfit(p.f + max(curve.folds.excess(curve.best_points, p.r), 0))[0]
    return Calibration(loss, shared + margin, best.tau, best.scale, taus, scores, unsolved)
