"""Annealing (Kirkpatrick, Gelatt and Vecchi, 1983), by heavy-ball steps (Polyak, 1964) with noise on the gradient."""

from typing import NamedTuple

import numpy as np

from rfbench.solver.model.arrays import Array, largest, length, spread
from rfbench.solver.model.matrix import DenseMap
from rfbench.solver.model.point import Model, Point
from rfbench.solver.nonconvex.landscape import Landscape

ANNEALINGS = 3  # one run misses the lowest minimum about one time in five

_MOMENTUM = 0.97  # little friction, so that x crosses humps
_NOISE = 0.4  # on the gradient at first, as a share of its size at the cutoff
_LAST_NOISE = 0.3  # the share of that at the end: with less, x is frozen
_FIRST_WIDTH = 13  # of the loss, at which its minima have merged
_STEPS, _STAGE = 1500, 30  # in all, and on one working set
_BUDGET = 1e9  # nanoseconds, as `Costs` has them: a large problem gets fewer steps
_COLUMNS_PER_ROW = 4  # in an array's working set. With two, the minima found are half a percent higher
_SINGLE_RANGE = 1e12  # data within this factor of 1 can be held in single precision, whose rounding the noise drowns
_LARGE = 2e6  # nanoseconds for a product: an array that large is not copied whole
_POWER_STEPS, _POWER_MARGIN = 10, 1.15  # power iteration estimates ‖D‖² from below
_QUENCHING_STEPS = 100  # without noise, at the end


class _State(NamedTuple):
    x: Array
    r: Array
    move: Array  # the last step's, in x
    change: Array  # and in r


class Annealer:
    def __init__(self, landscape: Landscape) -> None:
        self._landscape, self._model = landscape, landscape.model
        self._rng = np.random.default_rng(0)  # a fixed seed keeps the answer repeatable
        m, n = self._model.D.shape
        self._copies = isinstance(self._model.D, DenseMap) and self._model.norm.entrywise  # its working set
        self._size = min(_COLUMNS_PER_ROW * m, n) if self._copies else n

    def annealed(self, p: Point, tau: float) -> Point:
        """Steps in the ball τ, while the noise fades and the loss narrows."""
        model, landscape, n = self._model, self._landscape, p.x.size
        stays = self._size == model.D.shape[1]  # the working set
        gamma = 1 / (_POWER_MARGIN * landscape.curvature * self._lipschitz(p))
        steps = min(_STEPS, int(_BUDGET / landscape.costs.gradient_step(self._size)))
        state = _State(p.x, p.r, np.zeros_like(p.x), np.zeros_like(p.r))
        for temperatures in np.array_split(np.linspace(1, 0, steps), 1 if stays else steps // _STAGE + 1):
            indices = self._working_set(state, _FIRST_WIDTH ** temperatures[:1].sum())
            small = self._restricted(indices, tau)
            state = self._stage(
                small, state._replace(x=state.x[indices], move=state.move[indices]), tau, gamma, temperatures
            )
            state = state._replace(x=spread(state.x, indices, n), move=spread(state.move, indices, n))
            if small is not model and indices.size == n:
                model.D.products += small.D.products
        return landscape.relaxed(model, model.point(state.x), tau, _QUENCHING_STEPS)

    def _stage(self, model: Model, state: _State, tau: float, gamma: float, temperatures: Array) -> _State:
        x, r, move, change = state
        at_cutoff = self._landscape.curvature * self._landscape.cutoff
        noises = _NOISE * at_cutoff * (_LAST_NOISE + (1 - _LAST_NOISE) * temperatures)
        for width, noise in zip((_FIRST_WIDTH**temperatures).tolist(), noises.tolist(), strict=True):
            w = model.loss.gradient((r + _MOMENTUM * change) / width) + self._rng.normal(0, noise, r.size)
            new_x = model.norm.project(x + _MOMENTUM * move + gamma * width * model.D.adjoint(w), tau)
            new_r = model.y - model.D.forward(new_x)
            x, r, move, change = new_x, new_r, new_x - x, new_r - r
            model.progress.enforce_time()
        return _State(x, r, move, change)

    def _working_set(self, state: _State, width: float) -> Array:
        """The support, and the columns that score best under the widened loss."""
        model = self._model
        if self._size == model.D.shape[1]:
            return np.arange(state.x.size)
        scores = model.norm.scores(model.D.adjoint(model.loss.gradient(state.r / width)))
        return largest(np.where(state.x, np.inf, scores), max(self._size, int(np.count_nonzero(state.x))))

    def _restricted(self, indices: Array, tau: float) -> Model:
        model, landscape = self._model, self._landscape
        if not self._copies or (indices.size == model.D.shape[1] and landscape.costs.product > _LARGE):
            return model
        assert isinstance(model.D, DenseMap)
        sizes = tau, landscape.cutoff, landscape.curvature * landscape.cutoff
        single = all(1 / _SINGLE_RANGE < size < _SINGLE_RANGE for size in sizes)
        return model.on(model.D.part(indices, single), indices)

    def _lipschitz(self, p: Point) -> float:
        """‖D‖² on the columns that p uses most, by power iteration."""
        D, support = self._model.D, np.zeros(p.x.size, bool)
        support[largest(self._model.norm.scores(p.g), max(p.r.size // 2, 1))] = True
        v = support * p.g
        for _ in range(_POWER_STEPS):
            v = support * D.adjoint(D.forward(v / length(v)))
        return length(v)
