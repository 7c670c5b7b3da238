"""Rounds of gradient steps: when one ends, and how the steps are scaled."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from rfbench.solver.inner.continuation import solves_stage
from rfbench.solver.inner.engines.active_set.engine import Move
from rfbench.solver.inner.engines.conjugate import ConjugateGradient, Iterate
from rfbench.solver.inner.engines.scaling import Scaling, jacobi
from rfbench.solver.inner.engines.spg import SpectralGradient
from rfbench.solver.inner.strategy import Strategy
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.targets import Target, TauTarget
from rfbench.solver.model.widening import quadratic_zone

_STEPS, _SETTLED_STEPS = 50, 200  # in a round on a working set; and once no column is missing
_WHOLE_STEPS = 25  # in a round on the whole of D, whose end costs a product
# On the whole of D, steps that are still `_ROUGH` after a round get their columns scaled and their loss widened.
_ROUGH = 1e-2
# A robust loss limits each step by its cutoff, however far x has to go. So the cutoff starts at this share of the
# largest residual, if that widens it enough to make up for the restart.
_FIRST_CUTOFF, _LEAST_WIDTH = 0.2, 3.0
# On a working set, accuracy is waste while columns are missing:
_SATURATED = 0.85  # with this share of its columns in use, the set has no more to give
_ENOUGH = 0.05  # the error that will do while as many columns are missing as are in use
_FREE_PRODUCTS = 2.0  # what a round costs anyway


class GradientRounds:
    def __init__(self, model: Model, target: Target, strategy: Strategy, scaling: Scaling) -> None:
        self.model, self.target, self.strategy, self.scaling = model, target, strategy, scaling
        self.engine = ConjugateGradient(target)
        self._running: Iterator[Iterate] | None = None  # the steps on the whole of D, which outlast a round
        self._last: Point | None = None
        self._rounds, self._cold = 0, False  # whether the first of them began at x = 0

    def on_all(self, p: Point) -> Point:
        if not self._rounds:
            self._cold = not p.norm
        if not self._rounds and isinstance(self.target, TauTarget):
            return self._spectral(p, self.target.tau)
        if self._running is None or p is not self._last:
            self._running = self.engine.steps(self.model, p, self.scaling.metric)
        if self._rounds == 1 and self.target.error(p) > _ROUGH:
            self._running = self._rescaled(p) or self._running
        iterate, taken = None, 1  # a round without a step counts too, or the active set's turn might never come
        for iterate in islice(self._running, _WHOLE_STEPS):
            taken += 1
            self._offer(self.model, iterate)
            if self.target.nearly_met(iterate.estimate):
                break
        self._rounds += 1
        self.strategy.spend(self.model.D.shape[1], taken)
        if iterate is None:
            self._running = None
            return p
        self._last = self.model.point(*self._move(self.model, iterate)[:2], dual=True)
        return self._last

    def on_columns(self, model: Model, p: Point, lam: float, floor: float, missing: int) -> Move:
        """`model` and p are on a working set, which has just taken in `missing` columns."""
        self.engine.lam, size, costs = lam, model.D.shape[1], self.strategy.costs
        enough = _ENOUGH * min(missing / max(model.columns_in_use(p.x), 1), 1) ** 2
        free = _FREE_PRODUCTS * costs.product / costs.gradient_step(size)
        steps = self.engine.steps(model, p, jacobi(model), floor=floor)
        for taken, iterate in enumerate(islice(steps, _STEPS if missing else _SETTLED_STEPS)):
            self._offer(model, iterate)
            self.strategy.spend(size, 1)
            solved = solves_stage(iterate.estimate, self.engine.lam, floor)
            saturated = missing and iterate.in_use > _SATURATED * p.x.size
            accurate = taken > free and self.target.error(iterate.estimate) < enough
            if self.target.nearly_met(iterate.estimate) or (taken > 1 and (solved or saturated)) or accurate:
                break
        return self._move(model, iterate)

    def _spectral(self, p: Point, tau: float) -> Point:
        """In a given ball, the paper's own steps are the quickest way to a rough answer."""
        taken = 1
        for q in islice(SpectralGradient().steps(self.model, p, tau), _WHOLE_STEPS):
            p, taken = q, taken + 1
            if self.target.met(p):
                break
        self._rounds += 1
        self.strategy.spend(self.model.D.shape[1], taken)
        return self.model.settled(p)

    def _rescaled(self, p: Point) -> Iterator[Iterate] | None:
        model, width = self.model, 1.0
        if scaled := self.scaling.learn(model, p.x.nonzero()[0]):
            self.engine.gamma = 0.0
        if self._cold and model.loss.convex and not model.quadratic and (largest := float(np.abs(p.r).max())):
            width = _FIRST_CUTOFF * largest / quadratic_zone(model.loss, largest)[1]
        if width > _LEAST_WIDTH:
            return self.engine.steps(model, p, self.scaling.metric, width)
        return self.engine.steps(model, p, self.scaling.metric) if scaled else None

    def _move(self, model: Model, iterate: Iterate) -> Move:
        """x, scaled into the ball if need be. Unlike a projection, that keeps the face and needs no product."""
        x, r, tau = model.D.zeros(), iterate.r, self.target.limits(model)[1]
        x[iterate.indices] = iterate.values
        if tau < math.inf and (norm := model.norm(x)) > tau:
            return Move(x * (tau / norm), r + (1 - tau / norm) * (model.y - r))
        return Move(x, r)

    def _offer(self, model: Model, iterate: Iterate) -> None:
        """Only time can run out within a round, so without that limit the round's end will do."""
        if model.progress.timed and (incumbent := model.progress.incumbent):
            x, r, *_ = self._move(model, iterate)
            incumbent.offer(x, model.indices, r, model.norm(x), model.loss, model.loss.value(r))
            model.progress.enforce_time()
