"""Three ways out of a poor local minimum. Minima differ in which rows they fit and which they give up on."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from rfbench.solver.inner.spg import SpectralGradient
from rfbench.solver.inner.strategy import Costs
from rfbench.solver.model.arrays import Array, largest, length
from rfbench.solver.model.losses import Loss
from rfbench.solver.model.point import Model, Point
from rfbench.solver.nonconvex.switches import after_move, moves, rank_switches

ANNEALINGS = 3  # one run misses the lowest minimum about one time in five

_CUTOFF_GRID = np.geomspace(1e-9, 4, 400)  # residuals, as shares of the largest y, at which the loss is probed
_LEAST_SHARE, _SHARE_ACCURACY = 1e-12, 1.05  # of the bisection in `residual_share`, which is only a guess
_OUTLIER = 2  # cutoffs: a row with a larger residual has been given up on
_ALL_ROWS = 0.98  # a point that fits this share of the rows gives up on next to none
_ROWS_PER_NONZERO = 3  # with fewer fitted rows for each nonzero, x could as well fit others
_RELAXED = 0.03  # the relative duality gap at which gradient steps have shown where they lead

# Graduation: graduated nonconvexity (Blake and Zisserman, 1987).
_NARROWING = 2.5  # of the loss at each stage: little enough that x follows its minimum
_STAGE_STEPS = 8

# Annealing (Kirkpatrick, Gelatt and Vecchi, 1983), by heavy-ball steps (Polyak, 1964) with noise on the gradient.
_MOMENTUM = 0.97  # little friction, so that x crosses humps
_NOISE = 0.4  # on the gradient at first, as a share of its size at the cutoff
_LAST_NOISE, _FADING_NOISE = 0.3, 0.7  # the shares of it that stay and that fade: below the first, x is frozen
_FIRST_WIDTH = 13  # of the loss, at which its minima have merged
_ANNEALING_STEPS = 1500
_ANNEALING_COST = 5e9  # a large problem gets fewer steps: a few seconds' worth
_POWER_STEPS, _POWER_MARGIN = 10, 1.15  # power iteration estimates ‖D‖² from below
_QUENCHING_STEPS = 100  # without noise, at the end

# Switches.
_SWITCH_STEPS = 20  # for the other entries to follow
_GAIN = 1e-6  # the least share of ρ that a switch must gain: more than the steps alone would


@dataclass(frozen=True)
class _Widened(Loss):
    """The loss with its quadratic zone `width` times as wide."""

    loss: Loss
    width: float

    def value(self, r: Array) -> float:
        return self.width**2 * self.loss.value(r / self.width)

    def gradient(self, r: Array) -> Array:
        return self.width * self.loss.gradient(r / self.width)


class Basins:
    def __init__(self, model: Model) -> None:
        self.model = model
        self._spg = SpectralGradient()
        self._rng = np.random.default_rng(0)  # a fixed seed keeps the answer repeatable
        self._top = float(np.abs(model.y).max()) or 1.0
        sizes = self._top * _CUTOFF_GRID
        secants = model.loss.gradient(sizes) / sizes
        self._curvature = float(secants.max())
        self.cutoff = float(sizes[secants >= self._curvature / 2].max())  # √ν for Student's t

    @property
    def reaches_concave_part(self) -> bool:
        """Whether y is large enough to reach the concave part of the loss."""
        return self._top > self.cutoff

    def residual_share(self, sigma: float) -> float:
        """The t with ρ(t·y) ≈ σ: a guess of the residual's size at the level σ."""
        low, high = _LEAST_SHARE, 1.0
        while high > _SHARE_ACCURACY * low:
            middle = (low * high) ** 0.5
            low, high = (middle, high) if self.model.loss.value(middle * self.model.y) < sigma else (low, middle)
        return low

    def nearly_interpolates(self, p: Point) -> bool:
        """Whether p gives up on some rows and all but interpolates the rest. Such minima are countless."""
        fitted = np.count_nonzero(np.abs(p.r) < _OUTLIER * self.cutoff)
        return bool(fitted < _ALL_ROWS * p.r.size and np.count_nonzero(p.x) > fitted / _ROWS_PER_NONZERO)

    def graduated(self, tau: float, p: Point) -> Point:
        """Start with the loss so wide that it is least squares at p, and narrow it step by step."""
        width = float(np.abs(p.r).max()) / self.cutoff
        while width > 1:
            wide = self.model.with_loss(_Widened(self.model.loss, width))
            p = self.relaxed(wide, wide.point(p.x, p.r), tau, _STAGE_STEPS)
            width /= _NARROWING
        return self.model.point(p.x, p.r)

    def annealed(self, p: Point, tau: float) -> Point:
        """Heavy-ball steps in the ball τ, with noise on the gradient, while the noise fades and the loss narrows."""
        model, rng = self.model, self._rng
        gamma = 1 / (_POWER_MARGIN * self._curvature * self._lipschitz(p))
        affordable = int(_ANNEALING_COST / (5 * Costs(model.D).gradient_step(p.x.size)))
        x = earlier_x = p.x
        r = earlier_r = p.r
        for temperature in np.linspace(1, 0, min(_ANNEALING_STEPS, affordable)):
            width = _FIRST_WIDTH**temperature
            noise = (
                _NOISE
                * (_LAST_NOISE + _FADING_NOISE * temperature)
                * self._curvature
                * self.cutoff
                * rng.standard_normal(r.size)
            )
            w = width * (model.loss.gradient((r + _MOMENTUM * (r - earlier_r)) / width) + noise)
            ahead = x + _MOMENTUM * (x - earlier_x) + gamma * model.D.adjoint(w)
            earlier_x, x = x, model.norm.project(ahead, tau)
            earlier_r, r = r, model.y - model.D.forward(x)
        return self.relaxed(model, model.point(x, r), tau, _QUENCHING_STEPS)

    def _lipschitz(self, p: Point) -> float:
        """‖D‖² on the columns that p uses most, by power iteration."""
        support = np.zeros(p.x.size, bool)
        support[largest(self.model.norm.scores(p.g), max(p.r.size // 2, 1))] = True
        v = support * p.g
        for _ in range(_POWER_STEPS):
            v = support * self.model.D.adjoint(self.model.D.forward(v / length(v)))
        return length(v)

    def switched(self, p: Point) -> Point:
        """p, or a point of the same norm and a lower misfit that switching entries on or off has found."""
        outliers = np.abs(p.r) > _OUTLIER * self.cutoff
        scores = self.model.norm.scores(self.model.D.adjoint(outliers * p.r))
        indices = np.union1d(p.x.nonzero()[0], largest(scores, int(outliers.sum()) + 1))
        if not p.norm or indices.size > Costs(self.model.D).most_columns:
            return p
        columns, batch = self.model.D.columns(indices), 2
        while True:
            for move in moves(rank_switches(self.model, p, indices, columns, self.cutoff), batch):
                q = self.relaxed(self.model, self.model.point(after_move(self.model, p, move)), p.norm, _SWITCH_STEPS)
                if q.rho < p.rho * (1 - _GAIN):
                    p, batch = q, 2 * len(move)
                    break
            else:
                break
        return p

    def relaxed(self, model: Model, p: Point, tau: float, steps: int) -> Point:
        """The lowest of a few gradient steps from p, inside the ball."""
        best = None
        for q in islice(self._spg.steps(model, p, tau), steps):
            best = q if best is None or q.rho < best.rho else best
            if q.gap(tau) < _RELAXED * tau * q.polar:
                break
        return best or model.confined(p, tau)
