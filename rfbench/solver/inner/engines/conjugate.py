"""Proximal gradient steps, accelerated by conjugate gradients, with λ steered to the target.

From a point z, a proximal gradient step d leads to a sparse x. z then moves to the minimum, in the plane of d and its
own last move, of the proximal augmented Lagrangian (Dhingra, Khong and Jovanović, 2019). On a settled face these are
the steps of Hestenes and Stiefel (1952), and while the face still changes they keep most of that speed.
A step costs one product with D and one with Dᴴ. All else is done on the entries in play.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rfbench.solver.inner.engines.curvature import Curvature
from rfbench.solver.model.arrays import EPS, Array, as_real, inner, spread
from rfbench.solver.model.losses import Loss
from rfbench.solver.model.point import Measures, Model, Point
from rfbench.solver.model.targets import Target
from rfbench.solver.model.widening import Widened

# Continuation: λ falls no faster than by `_FALL` in a step, nor below `_STAGE` of the best score.
_FALL, _STAGE = 0.6, 0.3
_NARROWING = 0.9  # of a widened loss, in a step
# γ is one over the largest curvature of late. It grows slowly, unless the plane's minimum lies beyond `_TIMID`·d.
_GROWTH, _TIMID = 1.01, 3.0
# Moves made on other faces spoil conjugacy for good. So z restarts from x once the face has held for `_SETTLED` steps,
# but not within `_YOUNG` steps of the last restart.
_SETTLED, _YOUNG = 10, 20
_IDLE_ENTRIES = 1000  # it also restarts once so many entries in play, and half of them, are zero
_ALLOWED, _ROUNDING = 1.001, 100 * EPS  # a move may rise by this times what it falls, and by this share of f
_TRIALS, _MOST_CUT, _LEAST_CUT = 30, 0.1, 0.7  # else it is cut back
_FLAT = 1e-10  # two directions with a smaller squared sine span no plane
_HIGHEST = 0.7  # of the best score: continuation never holds λ above that, so that some entry moves


class Iterate(NamedTuple):
    """x has `values` at `indices`. The estimate takes its gradient from z, which saves a product."""

    indices: Array
    values: Array
    in_use: int  # how many of them the support has
    r: Array
    estimate: Measures


class _Prox(NamedTuple):
    """x = u − clip(u, cut), with u = z + `steps`·g and `cut` = λ·c·`steps`."""

    x: Array
    units: Array
    g: Array
    u: Array
    cut: Array | float
    steps: Array | float


class ConjugateGradient:
    """The multiplier and the step size, which carry over from one call of `steps` to the next."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.lam, self.floor = 0.0, math.inf
        self.gamma = 0.0  # 0 until a step has shown the curvature

    def steps(
        self, model: Model, p: Point, metric: Array | None, width: float = 1.0, floor: float | None = None
    ) -> Iterator[Iterate]:
        """`metric` is a diagonal preconditioner. The loss starts `width` times as wide, and narrows as x follows.

        On a working set the scores say little about λ, so there the caller gives its `floor`.
        """
        self.lam = self.lam or (abs(p.pairing) / p.norm if p.norm else math.inf)
        z, (level, tau) = _Sequence(model, p, metric), self.target.limits(model)
        loss, f, w, g = model.f, p.f, p.w, p.g
        if width > 1:
            self.lam, self.floor, loss = self.lam * width, math.inf, Widened(loss, width)
            f, g = loss.value(p.r), model.D.adjoint(w := loss.gradient(p.r))
        while True:
            scores = model.norm.scores(g)
            polar = float(scores[scores.argmax()])
            self.floor = min(self.floor, _STAGE * polar) if floor is None else floor
            gamma = self.gamma or f / (inner(g, g if metric is None else g * metric) or 1.0) or 1.0
            steered = self._steer(z, g, gamma, polar, f - level * width, tau)
            z.admit(scores, self.lam)
            prox = z.prox(g[z.indices], gamma, self.lam)
            plane = _Plane(z, prox, None if model.quadratic else Curvature.of(loss, z.r, w), steered)
            expected = max(f - inner(w, z.images[0]) + plane.bend / 2, 0) / width
            norm, pairing = inner(z.normal, prox.x), inner(prox.g, prox.x)
            r = z.r - z.images[0]
            yield Iterate(
                z.indices,
                prox.x,
                z.count,
                r,
                Measures(expected, *model.misfit(expected), norm, polar / width, pairing / width),
            )
            if not plane.slopes[0]:
                return
            if stale := z.is_stale:
                z.restart(prox.x, r)
            else:
                f = plane.move(*self._learn(plane, gamma), loss, f, w)
            if stale or width > 1:
                width = max(width * _NARROWING, 1.0)
                loss = Widened(model.f, width) if width > 1 else model.f
                f = loss.value(z.r)
            g = model.D.adjoint(w := loss.gradient(z.r))

    def _learn(self, plane: "_Plane", gamma: float) -> tuple[float, float]:
        """The plane's minimum, from which γ is learnt too."""
        a, b = plane.minimum()
        growth = max(_GROWTH, math.sqrt(a / _TIMID)) if self.gamma else math.inf
        self.gamma = gamma * (min(growth, plane.slopes[0] / plane.most_bend) if plane.most_bend else _TIMID)
        return a, b

    def _steer(self, z: "_Sequence", g: Array, gamma: float, polar: float, excess: float, tau: float) -> bool:
        """Set λ so that, to first order, the step lands on the target. False if continuation holds it above that."""
        least, scaled = max(min(_FALL * self.lam, _HIGHEST * polar), self.floor), z.metric * z.normal
        lam, sensitivity = 0.0, gamma * inner(scaled, z.normal)
        if sensitivity:
            mean = gamma * inner(scaled, g[z.indices]) / sensitivity  # the λ that keeps the norm
            if tau < math.inf:
                lam = mean + (inner(z.normal, z.values) - tau) / sensitivity
            else:
                lam = (mean + math.sqrt(max(mean**2 - 4 * excess / sensitivity, 0))) / 2
        self.lam = max(lam, least)
        return lam > least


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
        settled = self.changed_at > 0 and self.age > max(_YOUNG, self.changed_at + _SETTLED - 1)
        return settled or (self.age > _SETTLED and self.indices.size - self.count > max(self.count, _IDLE_ENTRIES))

    def admit(self, scores: Array, lam: float) -> None:
        """Bring the entries that score above λ into play."""
        scores[self.indices] = 0
        if (new := (scores > lam).nonzero()[0]).size:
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

    Its curvature is f's, plus one over the step size in each direction that the proximal step pins down: the entries
    that it sets to zero, and the norm itself if λ is `steered`.
    """

    def __init__(self, z: _Sequence, prox: _Prox, curvature: Curvature | None, steered: bool) -> None:
        self._z, self._prox = z, prox
        images, directions = as_real(z.images), as_real(z.directions)
        penalty = z.norm.pinned(z.directions, prox.u, prox.cut, prox.units)
        penalty *= (stiffnesses := 1 / prox.steps)
        bent = images if curvature is None else as_real(curvature.times(z.images))
        self.bend, cross, last = images[0].dot(bent[0]), images[0].dot(bent[1]), images[1].dot(bent[1])
        # Reweighted least squares bounds the curvature wherever the step may lead.
        self.most_bend = self.bend if curvature is None else inner(z.images[0], curvature.tangential * z.images[0])
        (dd, dm), (_, mm) = directions.dot(as_real(penalty).T).tolist()
        self.slopes = directions.dot(as_real(z.directions[0] * stiffnesses)).tolist()
        self._growths = nd, nm = directions.dot(as_real(z.normal)).tolist()
        self._stiffness = s = 1 / (inner(prox.steps * z.normal, z.normal) or math.inf) if steered else 0.0
        self._hessian = (
            float(self.bend + dd + s * nd * nd),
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
                inner(change * (1 / prox.steps), move) + self._stiffness * growth**2,
            )
            if rise + kinks <= _ALLOWED * fall + _ROUNDING * f:
                z.directions[1], z.images[1], z.values, z.r = move, image, z.values + move, r
                return new_f
            cut = min(max(fall / (2 * rise + kinks), _MOST_CUT), _LEAST_CUT) if 2 * rise + kinks > 0 else _MOST_CUT
            move, image, fall, growth = cut * move, cut * image, cut * fall, cut * growth
        z.directions[1] = z.images[1] = 0
        return f
