"""Annealing (Kirkpatrick, Gelatt and Vecchi, 1983), by heavy-ball steps (Polyak, 1964) with noise on the gradient.

The steps are chaotic: they would blow up the last bit of a sum, whose order differs from one processor to the next.
So a run starts from the origin, in a ball of a rounded size, and x is rounded after each step, which wipes it out.
"""

from typing import NamedTuple

import numpy as np

from rfbench.solver.inner.engines.block import Block
from rfbench.solver.model.arrays import Array, largest, length, rounded, spread
from rfbench.solver.model.point import Model, Point
from rfbench.solver.nonconvex.landscape import Landscape


class Cooling(NamedTuple):
    momentum: float  # little friction, so that x crosses humps
    noise: float  # on the gradient at first, as a share of its size at the cutoff
    last_noise: float  # the share of that at the end: with less, x is frozen
    runs: tuple[int, ...]  # the steps of each. One misses the lowest minimum about one time in three


# A wide array has many minima that are nearly as low as the lowest, and short, hot runs find one. The first is only to
# learn the radius. With more rows, one exact fit may lie far below all others, and only a slow run settles in it.
_QUICK = Cooling(0.99, 0.5, 0.15, (200, 800, 800, 800))
_SLOW = Cooling(0.97, 0.4, 0.3, (1500, 1500, 1500))
_FIRST_WIDTH = 13  # of the loss, at which its minima have merged
_STAGE_STEPS = 20  # at one temperature and on one working set
_COLUMNS_PER_ROW, _COLUMNS_PER_NONZERO = 1.5, 1.2  # in a working set, at the least
_BUDGET = 1e9  # nanoseconds, as `Costs` has them: a large problem gets fewer steps
_X_BITS = 16  # that are kept. Few, so that two processors seldom round to different sides
_POWER_STEPS, _POWER_MARGIN = 10, 1.15  # power iteration estimates ‖D‖² from below
_QUENCHING_STEPS = 100  # without noise, at the end


class Annealer:
    def __init__(self, landscape: Landscape) -> None:
        self._landscape, self._model = landscape, landscape.model
        self._rng = np.random.default_rng(0)  # a fixed seed keeps the answer repeatable
        self._block = Block(self._model.D, self._model.progress)
        D = self._model.D
        self._is_wide = D.is_array and _COLUMNS_PER_ROW * D.shape[0] <= D.shape[1] / 2
        self.cooling = _QUICK if self._is_wide else _SLOW
        self._gamma = 1 / (_POWER_MARGIN * landscape.curvature * self._lipschitz())

    def annealed(self, tau: float, steps: int) -> Point:
        """Steps in the ball τ, while the noise fades and the loss narrows."""
        model, landscape, momentum = self._model, self._landscape, self.cooling.momentum
        steps = min(steps, int(_BUDGET / landscape.costs.gradient_step(model.D.shape[1])))
        whole = last_whole = model.D.zeros()
        r = last_r = model.y
        for temperature in np.linspace(1, 0, steps // _STAGE_STEPS).tolist():
            width = _FIRST_WIDTH**temperature
            part, entries = self._working_set(np.abs(whole) + np.abs(last_whole), r / width)
            x, last_x = whole[entries], last_whole[entries]
            for noise in self._noises(temperature):
                w = model.loss.gradient((r + momentum * (r - last_r)) / width) + noise
                u = x + momentum * (x - last_x) + self._gamma * width * part.D.adjoint(w)
                x, last_x = rounded(part.norm.project(u, tau), _X_BITS), x
                r, last_r = model.y - part.D.forward(x), r
            whole, last_whole = spread(x, entries, whole.size), spread(last_x, entries, whole.size)
            model.progress.enforce_time()
        return landscape.relaxed(model.point(whole), tau, _QUENCHING_STEPS)

    def _noises(self, temperature: float) -> Array:
        """A row for each step of a stage."""
        _, first, last, _ = self.cooling
        share = first * (last + (1 - last) * temperature)
        size = share * self._landscape.curvature * self._landscape.cutoff
        return self._rng.normal(0, size, (_STAGE_STEPS, self._model.y.size))

    def _working_set(self, moving: Array, r: Array) -> tuple[Model, Array]:
        """The model of a stage, and its entries: the support of `moving`, and those that correlate best with ∇ρ(r).

        Only a wide array saves more in its products than it costs to pick the columns. Any other D is taken whole.
        """
        model, block, (m, n) = self._model, self._block, self._model.D.shape
        support = model.norm.support(moving)[:n]
        count = int(max(_COLUMNS_PER_ROW * m, _COLUMNS_PER_NONZERO * np.count_nonzero(support)))
        if not self._is_wide or count > n / 2:
            return model, np.arange(moving.size)
        correlations = model.norm.correlations(model.D.adjoint(model.loss.gradient(r)))[:n]
        wanted = np.zeros(n, bool)
        wanted[model.norm.whole(largest(np.where(support, np.inf, correlations), count), n)] = True
        block.keep(wanted[block.indices])
        wanted[block.indices] = False
        block.append(wanted.nonzero()[0])
        entries = model.D.for_signals(block.indices)
        return model.on(block, entries), entries

    def _lipschitz(self) -> float:
        """‖D‖² on as many columns as x may use, by power iteration. It starts from noise, as ∇ρ(y) can be 0."""
        D = self._model.D
        g = D.adjoint(self._noises(1.0)[0].astype(D.y_type))
        support = np.zeros(g.size, bool)
        support[largest(np.abs(g), max(self._model.y.size // 2, 1))] = True
        v = support * g
        for _ in range(_POWER_STEPS):
            v = support * D.adjoint(D.forward(v / length(v)))
        return length(v)
