"""One round: choose the columns, let the engine step on them, and check what it hands back.

Nothing that an engine hands back is trusted. The constants are empirical.
"""

import math
from collections.abc import Iterator

import numpy as np

from rfbench.solver.inner.continuation import has_bottomed, least_multiplier
from rfbench.solver.inner.engines.base import Aim, Form, Move
from rfbench.solver.inner.engines.costs import CALLS
from rfbench.solver.inner.lane import Lane, Paused
from rfbench.solver.inner.working_set import View
from rfbench.solver.model.arrays import Array, inner, length
from rfbench.solver.model.point import Measures, Model, Point
from rfbench.solver.model.progress import Stop
from rfbench.solver.model.targets import MultiplierTarget, Target
from rfbench.solver.tolerances import MEANINGLESS_MISFIT

# A round's steps may cost `_BUDGET` products, or `_BUDGET_SHARE` of that if as many columns are missing as are in use.
_BUDGET, _BUDGET_SHARE = 50, 0.1
_FEWEST_STEPS, _COHERENT_STEPS = 2, 4  # as Newton's first step on new columns is damped, and on coherent ones longer
_FALSE = 0.01  # of the residual: an engine that tells it no better has failed
_ROUGHLY = 0.2  # the error in the optimality conditions at which a round that is held at its floor ends


def towards_target(lane: Lane) -> Point:
    """A round in which the engine chooses λ, but none below a floor."""
    model, target, p = lane.model, lane.target, lane.p
    # An exact fit or a plateau has no gradient to follow, so back away from it.
    if not p.multiplier or (not model.loss.convex and model.is_on_plateau(p)):
        return model.point(0.5 * p.x) if not p.rho or target.shortfall(p) < 0 else p
    lam = lane.lam if lane.lam < math.inf else target.expected_multiplier(p)
    return _Round(lane, p, target, Aim(*target.limits(model), 0.0, lam, target.precision(p))).run(effort=1)


def at_fixed_multiplier(lane: Lane, p: Point, target: MultiplierTarget, effort: float) -> Point:
    """A round from p, with `effort` times the budget."""
    aim = Aim(*target.limits(lane.model), target.lam, target.lam, target.precision(p))
    return _Round(lane, p, target, aim).run(effort)


class _Round:
    def __init__(self, lane: Lane, p: Point, target: Target, aim: Aim) -> None:
        self._lane, self._model, self._p, self._target, self._aim = lane, lane.model, p, target, aim

    def run(self, effort: float) -> Point:
        """The point at its end, which is the start if the engine gave nothing of use."""
        lane, model, p, before = self._lane, self._model, self._p, self._lane.engine.costs.counted
        size = lane.coherence.support_size(model, p, lane.columns.in_use(p.x))
        form = lane.engine.form(lane.columns.likely_size(size))
        view, moves = self._on_all_columns() if form is Form.WHOLE else self._on_working_set(size, form)
        move, told = self._last_move(moves, view, effort)

        lane.has_bottomed = not self._aim.is_fixed and has_bottomed(lane, self._aim.floor)
        if lane.has_bottomed:
            model.D.use_double()  # as the next λ lies below the rounding of single precision
        q, is_sound = _checked(model, p, *self._placed(move, view)) if move else (p, False)
        can_go_on = is_sound and form is Form.WHOLE and not self._aim.is_fixed
        lane.paused = Paused(q, moves, self._aim) if can_go_on else None
        lane.account.charge(max(told, lane.engine.costs.counted - before), has_failed=not is_sound)
        return q

    def _on_all_columns(self) -> tuple[View, Iterator[Move]]:
        """Such steps go on where they paused, so that they keep their momentum."""
        lane, p, paused = self._lane, self._p, self._lane.paused
        if not self._aim.is_fixed:
            # A rough aim is met before λ can run ahead.
            self._aim.floor = least_multiplier(lane, Form.WHOLE, 0.0 if self._aim.is_rough else p.polar)
            if paused and paused.p is p:
                paused.aim.floor, self._aim = self._aim.floor, paused.aim
                return View(self._model, p), paused.moves
        return View(self._model, p), lane.engine.steps(self._model, p, self._aim)

    def _on_working_set(self, size: int, form: Form) -> tuple[View, Iterator[Move]]:
        """`size` is a guess of the support's."""
        lane, p, aim, lam = self._lane, self._p, self._aim, self._aim.floor
        candidates = lane.columns.candidates(self._model, p, size, form, alike=lane.coherence.cluster_size > 1)
        if not aim.is_fixed:
            aim.floor = least_multiplier(lane, form, candidates.best)
            lam = max(aim.floor, min(lane.lam, self._target.expected_multiplier(p)))
            if self._model.D.is_operator and lane.lam:
                # Where the columns in hand are still off by a factor, so are the others, and buying can wait.
                lam *= max(candidates.best_held / lane.lam, 1.0)
        view = lane.columns.view(self._model, p, candidates, lam, form)
        return view, lane.engine.steps(view.model, view.start, aim)

    def _last_move(self, moves: Iterator[Move], view: View, effort: float) -> tuple[Move | None, float]:
        """Of those that the round's budget allows; and the cost that the engine has told."""
        lane, model, move, cost = self._lane, self._model, None, CALLS
        budget = effort * _BUDGET * (lane.engine.costs.product + CALLS) / (1 + min(view.missing, 1) / _BUDGET_SHARE)
        is_long_damped = not model.quadratic and self._aim.damps_slowly(model, lane.coherence.is_coherent)
        fewest = _COHERENT_STEPS if is_long_damped else _FEWEST_STEPS
        try:
            for taken, move in enumerate(moves, 1):
                cost += max(CALLS, move.cost)
                lane.lam = move.lam if 0 <= move.lam < math.inf else lane.lam
                model.progress.enforce_time()
                is_spent = cost > budget and taken >= fewest
                if is_spent or not move.estimate or self._is_enough(move.estimate):
                    break
        except Stop:
            if move and _is_true(model, self._p, *(placed := self._placed(move, view))):
                model.offer(*placed)
            raise
        lane.coherence.learn(move.independence if move else None)
        return move, cost

    def _is_enough(self, estimate: Measures) -> bool:
        floor = self._aim.floor
        is_held = not self._aim.is_fixed and self._lane.lam <= floor
        return self._target.nearly_met(estimate) or (is_held and estimate.residual(floor) < _ROUGHLY)

    def _placed(self, move: Move, view: View) -> tuple[Array, Array]:
        """x and r, scaled into the ball if need be. Unlike a projection, that keeps the face and needs no product."""
        (x, r), tau = view.lifted(move), self._aim.tau
        if tau < math.inf and (share := tau / (self._model.norm(x) or 1.0)) < 1:
            return share * x, r + (1 - share) * (self._model.y - r)
        return x, r


def _checked(model: Model, p: Point, x: Array, r: Array) -> tuple[Point, bool]:
    """The point at x, or p if that is of no use. And whether the engine has moved, and told a true residual."""
    if not math.isfinite(length(x)):
        return p, False
    if is_true := _is_true(model, p, x, r):
        q = model.point(x, r, dual=True)
    else:
        # An operator whose adjoint is slightly off fails that test too, and its engine must not pay for it.
        afresh = model.y - model.D.forward(x)
        is_true = length(afresh - r) <= _FALSE * length(afresh)
        q = model.point(x, afresh)
    if model.is_astray(q.f, p):
        return p, False
    return q, is_true and (q.f, q.norm) != (p.f, p.norm)


def _is_true(model: Model, p: Point, x: Array, r: Array) -> bool:
    """Whether r = y − Dx, by the dot test ⟨w, p.r − r⟩ = ⟨Dᴴw, x − p.x⟩ with p's w. It needs no product."""
    mismatch = abs(inner(p.w, p.r - r) - inner(p.g, x - p.x))
    unit = MEANINGLESS_MISFIT * model.D.given_eps * length(p.w)
    if mismatch <= unit * length(model.y):
        return True
    # Dx may be a small sum of large terms. To learn their size can cost products, so it comes last.
    return mismatch <= unit * inner(model.D.rounding_lengths, np.abs(x) + np.abs(p.x))
