"""Proximal gradient steps, accelerated by conjugate gradients, with a λ that aims at the target.

With g = Dᴴ∇f, the step size γ and M the diagonal metric of the columns, a proximal gradient step from z is

    x = soft threshold of z + γMg, by γMλ,    d = x − z.

z then moves by a·d + b·e, where e is its last move. a and b minimise the quadratic model, in that plane, of the
proximal augmented Lagrangian (Dhingra, Khong and Jovanović, 2019), which has

    the slope d/(γM),    the curvature Dᴴ∇²f·D + J/(γM),

with J the generalised Jacobian of what the threshold takes away: 1 on the entries that it sets to 0. On a settled face
these are the steps of Hestenes and Stiefel (1952), and while the face still changes they keep most of that speed.
A step costs one product with D and one with Dᴴ. All else is done on the entries in play.
"""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from rfbench.solver.inner.engines.base import Aim, Engine, Form, Move
from rfbench.solver.inner.engines.curvature import Curvature
from rfbench.solver.inner.engines.spg import Spg
from rfbench.solver.model.arrays import Array, as_real, inner, spread
from rfbench.solver.model.losses import Loss
from rfbench.solver.model.maps import LinearMap
from rfbench.solver.model.point import Measures, Model, Point
from rfbench.solver.model.targets import Target, TauTarget
from rfbench.solver.tolerances import EPS, UNEXPLAINED

_FALL = 0.6  # on its way to the floor, λ falls no faster than this in a step
# γ is one over the largest curvature of late. It grows slowly, unless the plane's minimum lies beyond `_TIMID`·d.
_GROWTH, _TIMID = 1.01, 3.0
# Moves made on other faces spoil conjugacy for good. So z restarts from x once the face has held for so many steps,
# or, after so many, once half of the entries in play are zero.
_SETTLED = 10
_ALLOWED = 1.001  # a move may rise by this times what it falls, and by rounding
_TRIALS, _MOST_CUT, _LEAST_CUT = 30, 0.1, 0.7  # else it is cut back
_FLAT = 1e-10  # two directions with a smaller squared sine span no plane
_HIGHEST = 0.7  # of the best correlation: λ is never held above that, so that some entry moves
_PLAIN_STEPS = 40  # after so many on an operator, its columns' lengths are worth their products
_OPENING = 25  # steps of spectral projected gradient
_UNEVEN = 0.35  # the deviation of log length from which scaling gains more than the noise of the estimates loses


class _Prox(NamedTuple):
    """x = u − clip(u, cut), with u = z + `steps`·g and `cut` = λ·c·`steps`."""

    x: Array
    units: Array
    g: Array
    u: Array
    cut: Array | float
    steps: Array | float


class ConjugateGradient(Engine):
    lam = gamma = 0.0  # γ is 0 until a step has shown the curvature
    _scaled = False

    def price(self, size: int, independence: float) -> float:
        return self.costs.gradient_solve(size, independence)

    def form(self, size: int) -> Form:
        D = self.model.D
        return Form.PART if D.entries and size <= D.shape[1] / 2 else Form.WHOLE

    def steps(self, model: Model, p: Point, aim: Aim) -> Iterator[Move]:
        D, self.lam = self.model.D, aim.lam if p.norm else math.inf
        if D.is_operator and not D.knows_lengths:
            plain = self._steps(model, p, aim, scaled=False)
            for taken, move in enumerate(plain):
                yield move
                if taken == _PLAIN_STEPS and _is_uneven(D, move.indices):
                    p = model.point(move.placed(p.x.size), move.r)
                    break
            else:
                return
        yield from self._steps(model, p, aim, scaled=bool(D.entries) or self._scaled or _is_uneven(D, p.x != 0))

    def _steps(self, model: Model, p: Point, aim: Aim, scaled: bool) -> Iterator[Move]:
        if scaled != self._scaled:
            self._scaled, self.gamma = scaled, 0.0
        metric, cost = model.metric if scaled else None, self.costs.gradient_step(model.D.shape[1])
        z, f, w, g = _Sequence(model, p, metric), p.f, p.w, p.g
        while not self.model.is_astray(f, p):
            correlations = model.norm.correlations(g)
            polar = float(correlations[correlations.argmax()])
            gamma = self.gamma or f / (inner(g, g if metric is None else g * metric) or 1.0) or 1.0
            least = aim.floor if aim.is_fixed else max(min(_FALL * self.lam, _HIGHEST * polar), aim.floor)
            is_aimed = self._aim_multiplier(z, g, gamma, least, f - aim.level, aim.tau)
            z.admit(correlations, self.lam)
            prox = z.prox(g[z.indices], gamma, self.lam)
            plane = _Plane(z, prox, None if model.quadratic else Curvature.of(model.loss, z.r, w), is_aimed)
            # The estimate takes its gradient from z, which saves a product.
            expected, r = max(f - inner(w, z.images[0]) + plane.curvature / 2, 0), z.r - z.images[0]
            estimate = Measures(
                expected, *model.misfit(expected), inner(z.normal, prox.x), polar, inner(prox.g, prox.x)
            )
            yield Move(prox.x, r, self.lam, cost, estimate, z.indices)
            if not plane.slopes[0]:
                return
            if z.is_stale:
                z.restart(prox.x, r)
                f = model.f.value(r)
            else:
                f = plane.move(*self._learn(plane, gamma), model.f, f, w)
            g = model.D.adjoint(w := model.f.gradient(z.r))

    def _learn(self, plane: "_Plane", gamma: float) -> tuple[float, float]:
        """The plane's minimum, from which γ is learnt too."""
        a, b = plane.minimum()
        growth = max(_GROWTH, math.sqrt(a / _TIMID)) if self.gamma else math.inf
        self.gamma = gamma * (min(growth, plane.slopes[0] / plane.most_curvature) if plane.most_curvature else _TIMID)
        return a, b

    def _aim_multiplier(self, z: "_Sequence", g: Array, gamma: float, least: float, excess: float, tau: float) -> bool:
        """Set λ so that, to first order, the step lands on the target. False if it is held above that."""
        scaled = z.metric * z.normal
        lam, sensitivity = 0.0, gamma * inner(scaled, z.normal)
        if sensitivity and min(excess, tau) < math.inf:
            mean = gamma * inner(scaled, g[z.indices]) / sensitivity  # the λ that keeps the norm
            if tau < math.inf:
                lam = mean + (inner(z.normal, z.values) - tau) / sensitivity
            else:
                lam = (mean + math.sqrt(max(mean**2 - 4 * excess / sensitivity, 0))) / 2
        self.lam = max(lam, least)
        return lam > least


class OpeningGradient(ConjugateGradient):
    """In a given ball, the paper's own steps are an operator's quickest way to a rough answer. So they come first."""

    _has_opened = False

    @staticmethod
    def takes(model: Model, target: Target) -> bool:
        return model.D.is_operator and isinstance(target, TauTarget)

    def price(self, size: int, independence: float) -> float:
        self._has_opened = self._has_opened or independence < 1
        return super().price(size, independence) if self._has_opened else 0.0

    def steps(self, model: Model, p: Point, aim: Aim) -> Iterator[Move]:
        if self._has_opened:
            return super().steps(model, p, aim)
        self._has_opened = True
        return islice(Spg(model, self.costs).steps(model, p, aim), _OPENING)


def _is_uneven(D: LinearMap, entries: Array | None) -> bool:
    lengths = D.column_lengths[entries]
    return bool(lengths.any() and np.log(lengths[lengths > 0]).std() > _UNEVEN)


class _Sequence:
    """z on the entries in play, and its residual. `directions` are d and z's last move; `images` are D times them."""

    def __init__(self, model: Model, p: Point, metric: Array | None) -> None:
        self.model, self._metric, self.indices = model, metric, np.arange(p.x.size)
        self.norm, self._size = model.norm, p.x.size
        self.images = np.zeros((2, p.r.size), p.r.dtype)
        self.restart(p.x, p.r)

    def restart(self, x: Array, r: Array) -> None:
        support = self.norm.support(x).nonzero()[0]
        self.indices, self.values, self.r, self.count = self.indices[support], x[support], r, support.size
        self.directions = np.zeros((2, support.size), x.dtype)
        self.images[1] = 0
        self._restrict()
        self.on, self.normal = np.ones(support.size, bool), self.norm.normal(self.values)
        self.age = self.changed_at = 0

    @property
    def is_stale(self) -> bool:
        settled = self.changed_at > 0 and self.age >= self.changed_at + _SETTLED
        return settled or (self.age > _SETTLED and self.indices.size - self.count > self.count)

    def admit(self, correlations: Array, lam: float) -> None:
        """Bring the entries whose correlation is above λ into play."""
        correlations[self.indices] = 0
        if (new := (correlations > lam).nonzero()[0]).size:
            zeros = np.zeros((2, new.size), self.values.dtype)
            self.indices, self.values = np.concatenate([self.indices, new]), np.concatenate([self.values, zeros[0]])
            self.directions = np.concatenate([self.directions, zeros], axis=1)
            self._restrict()

    def _restrict(self) -> None:
        self.norm = self.model.norm.restrict(self.indices)
        self.costs = 1.0 if self.norm.weights is None else self.norm.weights
        self.metric = 1.0 if self._metric is None else self._metric[self.indices]

    def prox(self, g: Array, gamma: float, lam: float) -> _Prox:
        """Take the step d, and note the face that it leads to."""
        steps = gamma * self.metric
        u, cut = self.values + steps * g, lam * self.costs * steps
        x = u - self.norm.clipped(u, cut)
        np.subtract(x, self.values, out=self.directions[0])
        self.images[0] = self.model.D.forward(spread(self.directions[0], self.indices, self._size))
        was, self.on, units = self.on, x != 0, self.norm.units(x)
        self.normal = units if self.norm.weights is None else units * self.costs
        self.age, self.count = (
            self.age + 1,
            int(np.count_nonzero(self.on if self.norm.entrywise else self.norm.support(x))),
        )
        if was.tobytes() != self.on.tobytes():
            self.changed_at = self.age
        return _Prox(x, units, g, u, cut, steps)


class _Plane:
    """The augmented Lagrangian's slopes and curvatures along d and the last move.

    Its curvature is f's, plus one over the step size in each direction that the proximal step fixes: the entries
    that it sets to zero, and the norm itself if λ `is_aimed` at the target.
    """

    def __init__(self, z: _Sequence, prox: _Prox, curvature: Curvature | None, is_aimed: bool) -> None:
        self._z, self._prox = z, prox
        images, directions = as_real(z.images), as_real(z.directions)
        jacobian = z.norm.clipped_jacobian(z.directions, prox.u, prox.cut, prox.units)
        jacobian *= (penalties := 1 / prox.steps)
        curved = images if curvature is None else as_real(curvature.times(z.images))
        self.curvature, cross, last = images[0].dot(curved[0]), images[0].dot(curved[1]), images[1].dot(curved[1])
        # Reweighted least squares bounds the curvature wherever the step may lead.
        self.most_curvature = (
            self.curvature if curvature is None else inner(z.images[0], curvature.tangential * z.images[0])
        )
        (dd, dm), (_, mm) = directions.dot(as_real(jacobian).T).tolist()
        self.slopes = directions.dot(as_real(z.directions[0] * penalties)).tolist()
        self._growths = nd, nm = directions.dot(as_real(z.normal)).tolist()
        self._norm_penalty = s = 1 / (inner(prox.steps * z.normal, z.normal) or math.inf) if is_aimed else 0.0
        self._hessian = (
            float(self.curvature + dd + s * nd * nd),
            float(cross + dm + s * nd * nm),
            float(last + mm + s * nm * nm),
        )

    def minimum(self) -> tuple[float, float]:
        """The multiples of d and of the last move. Where the loss is concave, the plain step."""
        (along, across), (dd, dm, mm) = self.slopes, self._hessian
        if dd <= 0:
            return 1.0, 0.0
        share = dm / mm if mm > 0 else 0.0
        rest = dd - share * dm
        if mm <= 0 or rest <= _FLAT * dd or along <= share * across:
            return along / dd, 0.0
        a = (along - share * across) / rest
        return a, across / mm - share * a

    def move(self, a: float, b: float, loss: Loss, f: float, w: Array) -> float:
        """Move z by a·d + b·(its last move), or less if a kink is in the way. Returns the new f."""
        z, prox, multiples = self._z, self._prox, np.array([a, b])
        move, image = multiples.dot(z.directions), multiples.dot(z.images)
        fall, growth = a * self.slopes[0] + b * self.slopes[1], a * self._growths[0] + b * self._growths[1]
        for _ in range(_TRIALS):
            # How far f and the norm's part rise above their tangents. For the second, its change of slope is a bound.
            new_f = loss.value(r := z.r - image)
            change = z.norm.clipped(prox.u + move, prox.cut) - (prox.u - prox.x)
            rise, kinks = (
                new_f - f + inner(w, image),
                inner(change * (1 / prox.steps), move) + self._norm_penalty * growth**2,
            )
            if rise + kinks <= _ALLOWED * fall + UNEXPLAINED * EPS * f:
                z.directions[1], z.images[1], z.values, z.r = move, image, z.values + move, r
                return new_f
            cut = min(max(fall / (2 * rise + kinks), _MOST_CUT), _LEAST_CUT) if 2 * rise + kinks > 0 else _MOST_CUT
            move, image, fall, growth = cut * move, cut * image, cut * fall, cut * growth
        z.directions[1] = z.images[1] = 0
        return f
