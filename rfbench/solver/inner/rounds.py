"""One round: choose an engine and its columns, step on those alone, then look at the whole of D with one product.

As in Blitz (Johnson and Guestrin, 2015) and celer (Massias, Gramfort and Salmon, 2018).
"""

import math
from collections.abc import Iterator

from rfbench.solver.inner.choice import Choice
from rfbench.solver.inner.engines.base import Aim, Engine, Form, Move
from rfbench.solver.inner.engines.costs import CALLS
from rfbench.solver.inner.working_set import View, WorkingSet
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.point import Measures, Model, Point
from rfbench.solver.model.progress import Stop
from rfbench.solver.model.targets import Target
from rfbench.solver.tolerances import EPS, FLAT_GRADIENT

# Continuation (Hale, Yin and Zhang, 2008): while columns are missing, a floor under λ keeps x sparse.
_STAGE = 0.1  # of the best correlation outside the working set
_ROUGHLY = 0.2  # the residual at which the floor may fall further
# A round's steps may cost so many times what its end does, or a share of that if as many columns are missing as in use.
_BUDGET, _BUDGET_SHARE = 50, 0.1
_FEWEST_STEPS = 2  # as Newton's first step on new columns is still damped


class Rounds:
    """On the way to one target."""

    def __init__(self, model: Model, target: Target, columns: WorkingSet, choice: Choice) -> None:
        self._model, self._target, self._columns, self._choice = model, target, columns, choice
        self._lam = math.inf  # of the last step
        self._paused: tuple[Engine, Point, Iterator[Move]] | None = None
        choice.begin(model, target)

    def steered(self, p: Point, least: float) -> Point:
        """Towards the target, with λ ≥ `least`."""
        # An exact fit or a plateau has no gradient to follow, so back away from it.
        if not p.multiplier or (not self._model.loss.convex and self._model.is_on_plateau(p)):
            return self._model.point(0.5 * p.x) if not p.rho or self._target.shortfall(p) < 0 else p
        if 0 < p.multiplier * p.norm < EPS**0.5 * p.f:
            noises = self._model.norm.correlations(self._model.rounding(p.w))
            if noises.any():
                least = max(least, FLAT_GRADIENT * noises[noises > 0].min())
        lam = self._lam if self._lam < math.inf else self._target.expected_multiplier(p)
        return self._round(p, Aim(*self._target.limits(self._model), least, lam, self._target.precision(p)), 1)

    def held(self, p: Point, lam: float, effort: float) -> Point:
        """At a fixed λ, with `effort` times the budget."""
        return self._round(p, Aim(-math.inf, math.inf, lam, lam, self._target.precision(p)), effort)

    def _round(self, p: Point, aim: Aim, effort: float) -> Point:
        model, size = self._model, self._choice.support_size(self._model, p, self._columns.in_use(p.x))
        engine = self._choice.cheapest(likely := self._columns.likely_size(size))
        form = engine.form(likely)
        view, aim = (View(model, p), aim) if form is Form.WHOLE else self._narrowed(p, aim, size, form)
        # Steps on the whole of D go on where they paused, so that they keep their momentum.
        resumable, paused = form is Form.WHOLE and not aim.is_fixed, self._paused
        resumes = resumable and paused and paused[0] is engine and paused[1] is p
        moves = paused[2] if paused and resumes else engine.steps(view.model, view.start, aim)
        move = self._last_move(engine, moves, view, aim, effort)
        q = model.point(*self._placed(move, view, aim), dual=True) if move else p
        self._paused = (engine, q, moves) if resumable and move else None
        return q

    def _narrowed(self, p: Point, aim: Aim, size: int, form: Form) -> tuple[View, Aim]:
        """To a working set. Its floor never lies above the last λ, which would undo the last round."""
        candidates = self._columns.candidates(self._model, p, size, form, alike=self._choice.copies > 1)
        lam = aim.floor
        if not aim.is_fixed:
            stage = _STAGE * candidates.best or EPS**0.5 * min(p.multiplier, self._lam)
            aim = aim._replace(floor=max(aim.floor, min(stage, self._lam)))
            lam = max(aim.floor, min(self._lam, self._target.expected_multiplier(p)))
        return self._columns.view(self._model, p, candidates, lam, form), aim

    def _last_move(self, engine: Engine, moves: Iterator[Move], view: View, aim: Aim, effort: float) -> Move | None:
        model, move, cost = self._model, None, CALLS
        budget = effort * _BUDGET * (self._choice.costs.product + CALLS) / (1 + min(view.missing, 1) / _BUDGET_SHARE)
        try:
            for taken, move in enumerate(moves, 1):
                cost, self._lam = cost + move.cost, move.lam
                model.progress.enforce_time()
                is_spent = cost > budget and taken >= _FEWEST_STEPS
                if is_spent or not move.estimate or self._is_enough(move.estimate, aim):
                    break
        except Stop:
            if move:
                model.offer(*self._placed(move, view, aim))
            raise
        self._choice.learn(engine, cost, move.independence if move else None)
        return move

    def _is_enough(self, estimate: Measures, aim: Aim) -> bool:
        if aim.is_fixed:
            return estimate.residual(aim.floor) < _STAGE * aim.precision
        return self._target.nearly_met(estimate) or (self._lam <= aim.floor and estimate.residual(aim.floor) < _ROUGHLY)

    def _placed(self, move: Move, view: View, aim: Aim) -> tuple[Array, Array]:
        """x and r, scaled into the ball if need be. Unlike a projection, that keeps the face and needs no product."""
        x, r = view.lifted(move)
        if aim.tau < math.inf and (share := aim.tau / (self._model.norm(x) or 1.0)) < 1:
            return share * x, r + (1 - share) * (self._model.y - r)
        return x, r
