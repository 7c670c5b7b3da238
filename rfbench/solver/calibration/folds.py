"""Cross-validation over rows: what fits at a norm τ leave of the rows that they have not seen."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rfbench.solver.arguments.request import Request
from rfbench.solver.model.arrays import EPS, Array
from rfbench.solver.model.derived import RowMap
from rfbench.solver.model.losses import Loss
from rfbench.solver.model.maps import cast
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.targets import TauTarget
from rfbench.solver.outer.tracer import Tracer

_ACCURACY = 1e-2  # the duality gap of a fit, as a share of the misfit of typical residuals
# Data without noise would shrink every scale for ever. So none is below this many times tol and the spread of y,
# nor below this many roundings of y.
_LEAST_SCALE, _LEAST_ROUNDINGS = 10, 1e4
_SLACK = 0.99  # of τ: a fit with a smaller norm is not held back by it
_MEDIAN_OF_NORMAL = 0.6745  # of |e|, in standard deviations


def typical_size(r: Array) -> float:
    """The standard deviation of r, were it normal, from the median of its entries that are not 0."""
    sizes = np.abs(r[r != 0])
    return float(np.median(sizes)) / _MEDIAN_OF_NORMAL if sizes.size else 0.0


def spread_of_y(request: Request) -> float:
    """Around its medians, if there is an intercept."""
    y = request.model.y.reshape(request.model.D.signals, -1)
    middles = np.median(y.real, axis=1) + 1j * np.median(y.imag, axis=1)
    return typical_size(y - middles[:, None] if request.intercept else y)


def least_scale(request: Request) -> float:
    rounding = _LEAST_ROUNDINGS * EPS * typical_size(request.model.y)
    return max(_LEAST_SCALE * request.tol * spread_of_y(request), rounding)


def typical_misfit(loss: Loss, scale: float, count: int) -> float:
    return loss.value(np.full(count, scale))


class Fitter(Tracer):
    """A tracer of the request's model, or a variant of it, that can turn its points into the user's x."""

    def __init__(self, request: Request, asked: Model) -> None:
        self.reduction, origin, _ = request.reduced(asked)
        super().__init__(request.inner(self.reduction.model), origin)


class Trial(NamedTuple):
    tau: float
    score: float  # the mean absolute held-out residual
    scale: float  # the typical one
    sparsity: float  # nonzero groups for each row that was seen
    slack: bool  # whether no fit needed all of τ
    unsolved: int  # fits that did not reach their accuracy


class Folds:
    """Under one loss. D is not copied: each fold masks its rows."""

    def __init__(self, request: Request, held_out: list[Array], tick: Callable[[], None], loss: Loss) -> None:
        self.least_scale, self._tick = least_scale(request), tick
        self._model, self._held_out, self.loss = request.model, held_out, loss
        self.tracers = []
        for rows in held_out:
            D = RowMap(self._model.D, np.setdiff1d(np.arange(self._model.D.shape[0]), rows))
            self.tracers.append(
                Fitter(request, Model(D, D.kept(self._model.y), loss, self._model.norm, request.progress))
            )

    def trial(self, tau: float, starts: list[Point], scale: float) -> tuple[Trial, list[Point]]:
        """With each fold's fit. They are made accurate enough for held-out residuals of the size `scale`."""
        whole, points, groups, unsolved = self._model, [], 0, 0
        residuals = np.empty_like(whole.y).reshape(whole.D.signals, -1)
        for tracer, start, rows in zip(self.tracers, starts, self._held_out, strict=True):
            self._tick()
            target = TauTarget(tau, _ACCURACY * typical_misfit(self.loss, scale, start.r.size), 0.0)
            points.append(p := tracer.descend(start, target))
            x, intercept = tracer.reduction.answer(p.x)
            r = (whole.y - whole.D.forward(cast(x, whole.D.x_type))).reshape(residuals.shape)
            residuals[:, rows] = r[:, rows] - (0 if intercept is None else intercept[:, None])
            groups, unsolved = groups + tracer.model.norm.count(p.x), unsolved + (not target.met(p))
        slack = all(p.norm < _SLACK * tau for p in points)
        sparsity = groups / (whole.D.shape[0] * (len(points) - 1))
        score, scale = float(np.abs(residuals).mean()), max(typical_size(residuals), self.least_scale)
        return Trial(tau, score, scale, sparsity, slack, unsolved), points
