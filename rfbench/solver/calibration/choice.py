"""`calibrate`: the loss's scale and σ, from the data alone."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from rfbench.solver.arguments.request import Options, Request
from rfbench.solver.calibration.folds import Fitter, Folds, least_scale, spread_of_y, typical_misfit
from rfbench.solver.calibration.validation import ValidationCurve
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputTypeError, InputValueError
from rfbench.solver.model.losses import Huber, Loss, StudentT
from rfbench.solver.model.maps import cast
from rfbench.solver.model.point import Point
from rfbench.solver.model.targets import TauTarget

# Held-out residuals hold the error of the fit as well as the noise, so the noise is taken to be a share of them. Under
# Huber's loss that error soars as the nonzeros use up the rows, and a δ that is too small does less harm than one that
# is too large. So there the share falls with the square of the rows to spare.
_NOISE_SHARE, _LEAST_NOISE_SHARE = 0.75, 0.1
_FIRST_SHARE = 0.05  # of the typical entry of y
_SETTLED, _PASSES = 1.4, 8  # the scale is fitted again until it changes by less than this factor, at most so often
_ROUGHLY, _FINELY = 0.15, 0.02  # how flat the curve is to be around its least score
_MARGIN = 1e-3  # of the misfit of typical residuals: the accuracy of σ, and what it keeps above the least misfit

_SCALED: dict[str, Callable[[float], Loss]] = {"huber": Huber, "student": lambda noise: StudentT((2 * noise) ** 2)}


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
    D: Any, y: ArrayLike, *, loss: str | Loss = "ls", folds: int = 10, seed: int = 0, **options: Unpack[Options]
) -> Calibration:
    """Choose σ by cross-validation over the rows; and δ or ν too, if the loss is given by its name.

    `seed` decides which rows share a fold. The options are those of `solve_tau`, and each fit has the limits to itself.
    """
    return calibrated(Request(D, [y], loss, options), loss, folds, seed)


def calibrated(
    request: Request, loss: str | Loss, folds: int, seed: int, tick: Callable[[], None] = lambda: None
) -> Calibration:
    """`tick` is called before each fold's fit."""
    folding, curve = partial(Folds, request, _split(request.model.D.shape[0], folds, seed), tick), None
    if isinstance(loss, str) and loss in _SCALED:
        # Huber's loss comes first in any case: it is convex, and its answer is a good start for Student's t.
        for scaled in dict.fromkeys([Huber, _SCALED[loss]]):
            curve = _with_fitted_scale(request, scaled, folding, curve)
    else:
        if not request.model.loss.convex:
            curve = _with_fitted_scale(request, Huber, folding, None)
        curve = _curve(folding(request.model.loss), curve)
    assert curve
    curve.refine(_FINELY)
    return _on_all_rows(request, curve)


def _split(m: int, folds: Any, seed: Any) -> list[Array]:
    for name, value in (("folds", folds), ("seed", seed)):
        if not isinstance(value, Integral):
            raise InputTypeError(f"{name} must be an integer, not {type(value).__name__}")
    if not 2 <= folds <= m:
        raise InputValueError(f"folds must be between 2 and the number of rows, {m}, not {folds}")
    if seed < 0:
        raise InputValueError(f"seed must not be negative, not {seed}")
    return np.array_split(np.random.default_rng(seed).permutation(m), folds)


def _with_fitted_scale(
    request: Request, scaled: Callable[[float], Loss], folding: Callable[[Loss], Folds], curve: ValidationCurve | None
) -> ValidationCurve:
    noise = _noise(curve, scaled) if curve else max(_FIRST_SHARE * spread_of_y(request), least_scale(request))
    for _ in range(_PASSES):
        curve, used = _curve(folding(scaled(noise or 1.0)), curve), noise
        if used / _SETTLED <= (noise := _noise(curve, scaled)) <= used * _SETTLED:
            break
    assert curve
    return curve


def _noise(curve: ValidationCurve, scaled: Callable[[float], Loss]) -> float:
    spare = max(1 - curve.best.sparsity, 0) if scaled is Huber else 1.0
    return max(_NOISE_SHARE * spare**2, _LEAST_NOISE_SHARE) * curve.best.scale


def _curve(folds: Folds, earlier: ValidationCurve | None) -> ValidationCurve:
    curve = ValidationCurve(folds)
    if earlier and earlier.best.tau:
        pairs = zip(curve.folds.tracers, earlier.folds.tracers, earlier.best_points, strict=True)
        curve.begin_at(earlier.best.tau, [_carried(p, old, new) for new, old, p in pairs], earlier.best.scale)
    curve.bracket()
    curve.refine(_ROUGHLY)
    return curve


def _carried(p: Point, old: Fitter, new: Fitter) -> Point:
    """A fit of one model as a start for another."""
    return new.model.point(new.reduction.entries(cast(old.reduction.answer(p.x).x, p.x.dtype)))


def _on_all_rows(request: Request, curve: ValidationCurve) -> Calibration:
    best, loss = curve.best, curve.folds.loss
    tracer = Fitter(request, request.model.with_loss(loss))
    margin = _MARGIN * typical_misfit(loss, best.scale, request.model.y.size)
    target, start = TauTarget(best.tau, margin, 0.0), _carried(curve.best_points[0], curve.folds.tracers[0], tracer)
    p = tracer.descend(start, target)
    taus, scores = np.array([(trial.tau, trial.score) for trial in curve.shown]).T
    unsolved = sum(trial.unsolved for trial in curve.trials) + (not target.met(p))
    # Each row is in all folds but one. Their misfit is the safer guide where they all but interpolate their rows.
    shared = tracer.model.misfit(sum(q.f for q in curve.best_points) / (len(curve.best_points) - 1))[0]
    return Calibration(loss, max(p.rho, shared) + margin, best.tau, best.scale, taus, scores, unsolved)
