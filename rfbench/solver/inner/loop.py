"""The loop that takes a point to a target, whichever engines do the work.

Every target, a level σ or a ball τ, is the minimum of

    f(y − Dx) + λ‖x‖₁

at some multiplier λ*. In a *round*, an engine steps on a working set of columns, and then one product with Dᴴ shows
which columns are missing, as in Blitz (Johnson and Guestrin, 2015) and celer (Massias, Gramfort and Salmon, 2018).

1. The engine finds λ* itself as it steps. For a convex loss each point bounds λ* from one side (`bracket.py`).
2. If neither that bracket nor the error has shrunk for a few rounds, λ is fixed inside the bracket. Each round then
   begins with a proximal gradient step, and keeps the engine's point only if it is no higher (`subproblem.py`). Those
   steps alone converge, and at their limit the bound on λ* is λ itself. So the bracket shrinks, and 1. goes on.

Nothing that an engine hands back is trusted, so a bad one costs time and not the answer. Each engine takes this path
by itself, and `turns.py` says whose round is next.
"""

import logging
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from rfbench.solver.inner.bracket import Bracket
from rfbench.solver.inner.coherence import Coherence
from rfbench.solver.inner.engines.base import Aim, Engine, Form, Move
from rfbench.solver.inner.engines.costs import CALLS, Costs
from rfbench.solver.inner.subproblem import Subproblem
from rfbench.solver.inner.turns import Lane, Turns
from rfbench.solver.inner.working_set import View, WorkingSet
from rfbench.solver.model.arrays import Array, inner, length
from rfbench.solver.model.point import Measures, Model, Point
from rfbench.solver.model.progress import Stop
from rfbench.solver.model.smoothness import kink
from rfbench.solver.model.targets import SigmaTarget, Target
from rfbench.solver.tolerances import EPS, FLAT_GRADIENT, MEANINGLESS_MISFIT

Engines = Callable[[Model, Target], list[type[Engine]]]

_LOG = logging.getLogger("rfbench")

_PATIENCE = 5  # rounds without progress, after which λ is fixed
_LOCAL_PATIENCE = 50  # the same for a nonconvex loss, which has no bracket to fall back on
_CRAWL = 50  # rounds, after which a loss with a kink gets no more: its steps need not converge, and may never end

# A round's steps may cost `_BUDGET` products. That is cut to `_BUDGET_SHARE` of it if as many columns are missing as
# are in use, and grows by up to `_MOST_EFFORT` times while a fixed λ brings no progress.
_BUDGET, _BUDGET_SHARE, _MOST_EFFORT = 50, 0.1, 16
_FALSE = 0.01  # of the residual: an engine that tells it no better has failed
_PENALTY = 8  # times all that a lane has cost: its least forecast, after a round in which its engine has failed
_FEWEST_STEPS, _COHERENT_STEPS = 2, 4  # as Newton's first step on new columns is damped, and on coherent ones longer

# Continuation (Hale, Yin and Zhang, 2008): while columns are missing, a floor under λ keeps x sparse.
_STAGE = 0.1  # the floor, as a share of the best correlation outside the working set
_ROUGHLY = 0.2  # the error in the optimality conditions at which the floor may fall further
_FINER = 0.1  # than the target's tolerance, a round at a fixed λ solves its columns


class InnerSolver:
    """From target to target, it keeps the columns that each engine has fetched, and what is known of their coherence.

    The `model` that its methods take may differ from its own in the loss and the weights.
    """

    def __init__(self, model: Model, engines: Engines) -> None:
        self.model, self.engines, self.costs, self.coherence = model, engines, Costs(model), Coherence()
        self.obstacle = "no step makes further progress"  # why the last target was missed, if it was
        self._columns: dict[type[Engine], WorkingSet] = defaultdict(lambda: WorkingSet(model))

    def rounds(self, model: Model, p: Point, target: Target) -> Iterator[Point]:
        """The points after each round, until the target is met or nothing improves."""
        path, count = (self._race if model.loss.convex else self._descent)(model, p, target), 0
        while not target.met(p) and (q := next(path, None)):
            yield (p := q)
            count += 1
            if count == _CRAWL and not target.met(p) and kink(model.loss, model.y) is not None:
                raise Stop("stalled", "the loss is not smooth")

    def solve(self, model: Model, p: Point, target: Target, rounds: int | None = None) -> Point:
        for q in islice(self.rounds(model, p, target), rounds):
            p = q
        return p

    def solve_penalised(self, model: Model, p: Point, lam: float, tol: float, rounds: int) -> Point:
        """Towards a minimum of f + λ‖x‖₁, until its optimality conditions hold to `tol` or the rounds are spent."""
        turns, runs = self._lanes(model, p, SigmaTarget(0.0, 0.0, tol / _FINER))
        for _ in range(rounds):
            if p.residual(lam) < tol:
                break
            run = runs[turns.cheapest(p)]
            p = run.recorded(run.at_fixed_multiplier(p, lam, effort=1))
        return p

    def _lanes(self, model: Model, p: Point, target: Target) -> tuple[Turns, dict[Lane, "Rounds"]]:
        kinds, distance = self.engines(model, target), target.distance(p)
        lanes = [Lane(kind(model, self.costs), self._columns[kind], p, distance) for kind in kinds]
        runs = {lane: Rounds(lane, target, self.coherence) for lane in lanes}
        return Turns(lanes, model, target, self.coherence), runs

    def _race(self, model: Model, start: Point, target: Target) -> Iterator[Point]:
        """For a convex loss. It ends once the lane that is nearest to the target can go no further."""
        turns, runs = self._lanes(model, start, target)
        paths: dict[Lane, Iterator[Point]] = {}
        while True:
            run = runs[lane := turns.next()]
            if lane.p is not run.last:
                paths[lane] = self._safeguarded(run, model, lane.p, target)
            if p := next(paths[lane], None):
                yield run.recorded(p)
            elif target.shortfall(lane.p) > 0 and model.is_least(lane.p, tol=0.0):
                return
            elif lane is turns.leader:
                yield run.nearest
                return
            else:
                turns.lanes.remove(lane)

    def _safeguarded(self, run: "Rounds", model: Model, p: Point, target: Target) -> Iterator[Point]:
        """Steps 1 and 2, for one engine."""
        bracket = run.begin(p)
        while True:
            while bracket.idle < _PATIENCE:
                yield bracket.narrowed(p := run.towards_target(p, bracket.low))
            model.D.use_double()  # in case single precision is what stopped it
            if target.shortfall(p) > 0 and model.is_least(p, tol=0.0):
                self.obstacle = "the gradient is no larger than its rounding, so the misfit can fall no further"
                return
            lam, p = bracket.false_position(p)
            subproblem = Subproblem(model, lam)
            yield bracket.narrowed(p)
            while bracket.idle:
                if subproblem.is_exhausted(p):
                    self.obstacle = subproblem.obstacle(p)
                    return
                p = subproblem.proximal_step(p)
                p = subproblem.lower_of(p, run.at_fixed_multiplier(p, lam, effort=min(bracket.idle, _MOST_EFFORT)))
                yield bracket.narrowed(p)

    def _descent(self, model: Model, p: Point, target: Target) -> Iterator[Point]:
        """For a nonconvex loss: step 1 alone. The engines share one point, as two could lie in different basins."""
        turns, runs = self._lanes(model, p, target)
        watch = Bracket(model, target, p)
        while watch.idle < _LOCAL_PATIENCE:
            # The second test costs an operator products, so it waits.
            if target.shortfall(p) > 0 and (
                model.is_on_plateau(p) or (watch.idle >= _PATIENCE and model.is_least(p, tol=0.0))
            ):
                self.obstacle = "the loss is flat here, so the misfit can fall no further"
                return
            run = runs[turns.cheapest(p)]
            yield watch.narrowed(p := run.recorded(run.towards_target(p, 0.0)))
        model.D.use_double()


class Rounds:
    """Those of one lane."""

    def __init__(self, lane: Lane, target: Target, coherence: Coherence) -> None:
        self._lane, self._target, self._coherence = lane, target, coherence
        self._engine, self._model, self._costs = lane.engine, lane.engine.model, lane.engine.costs
        self.last: Point | None = None  # that a round has led to
        self._bracket: Bracket | None = None
        self._lam = math.inf  # of the last step
        self._cost = 0.0  # since the last record
        self._paused: tuple[Point, Iterator[Move]] | None = None

    def begin(self, p: Point) -> Bracket:
        self._bracket, self._lam = Bracket(self._model, self._target, p), math.inf
        return self._bracket

    @property
    def nearest(self) -> Point:
        """To the target, of its points since it began."""
        return self._bracket.nearest if self._bracket else self._lane.p

    def recorded(self, p: Point) -> Point:
        """Enter p in the lane's account and in the log, and hand it on."""
        self._lane.record(p, self._target.distance(p), max(self._cost, CALLS))
        self.last, self._cost = p, 0.0
        if _LOG.isEnabledFor(logging.DEBUG):
            ends = (self._bracket.low, self._bracket.high) if self._bracket else (0.0, math.inf)
            log_round(type(self._engine).__name__, self._lam, ends, self._target.error(p), self._model.work)
        return p

    def towards_target(self, p: Point, least: float) -> Point:
        """A round in which the engine chooses λ, but none below `least`."""
        model, target = self._model, self._target
        # An exact fit or a plateau has no gradient to follow, so back away from it.
        if not p.multiplier or (not model.loss.convex and model.is_on_plateau(p)):
            return model.point(0.5 * p.x) if not p.rho or target.shortfall(p) < 0 else p
        # Where the curve is flat, a λ below the gradient's rounding would let x drift on noise.
        if 0 < p.multiplier * p.norm < EPS**0.5 * p.f:
            noises = model.norm.correlations(model.rounding(p.w))
            if noises.any():
                least = max(least, FLAT_GRADIENT * noises[noises > 0].min())
        lam = self._lam if self._lam < math.inf else target.expected_multiplier(p)
        return self._round(p, Aim(*target.limits(model), least, lam, target.precision(p)), effort=1)

    def at_fixed_multiplier(self, p: Point, lam: float, effort: float) -> Point:
        """A round with `effort` times the budget."""
        return self._round(p, Aim(-math.inf, math.inf, lam, lam, self._target.precision(p)), effort)

    def _round(self, p: Point, aim: Aim, effort: float) -> Point:
        model, columns, before = self._model, self._lane.columns, self._costs.counted
        size = self._coherence.support_size(model, p, columns.in_use(p.x))
        form = self._engine.form(columns.likely_size(size))
        view, aim = (View(model, p), aim) if form is Form.WHOLE else self._narrowed(p, aim, size, form)
        # Steps on the whole of D go on where they paused, so that they keep their momentum.
        can_pause = form is Form.WHOLE and not aim.is_fixed
        if can_pause and self._paused and self._paused[0] is p:
            moves = self._paused[1]
        else:
            moves = self._engine.steps(view.model, view.start, aim)
        move, told = self._last_move(p, moves, view, aim, effort)
        q, is_sound = self._checked(p, *self._placed(move, view, aim)) if move else (p, False)
        self._paused = (q, moves) if can_pause and is_sound else None
        self._cost += max(told, self._costs.counted - before)
        if not is_sound:
            self._lane.penalty = _PENALTY * max(self._lane.penalty, self._lane.spent + self._cost)
        return q

    def _narrowed(self, p: Point, aim: Aim, size: int, form: Form) -> tuple[View, Aim]:
        """To a working set. Its floor never lies above the last λ, which would undo the last round."""
        columns, lam = self._lane.columns, aim.floor
        candidates = columns.candidates(self._model, p, size, form, alike=self._coherence.cluster_size > 1)
        if not aim.is_fixed:
            stage = _STAGE * candidates.best or EPS**0.5 * min(p.multiplier, self._lam)
            aim = aim._replace(floor=max(aim.floor, min(stage, self._lam)))
            lam = max(aim.floor, min(self._lam, self._target.expected_multiplier(p)))
        return columns.view(self._model, p, candidates, lam, form), aim

    def _last_move(
        self, p: Point, moves: Iterator[Move], view: View, aim: Aim, effort: float
    ) -> tuple[Move | None, float]:
        """Of those that the round's budget allows; and the cost that the engine has told."""
        model, move, cost = self._model, None, CALLS
        budget = effort * _BUDGET * (self._costs.product + CALLS) / (1 + min(view.missing, 1) / _BUDGET_SHARE)
        is_long_damped = not model.quadratic and aim.damps_slowly(model, self._coherence.is_coherent)
        fewest = _COHERENT_STEPS if is_long_damped else _FEWEST_STEPS
        try:
            for taken, move in enumerate(moves, 1):
                cost += max(CALLS, move.cost)
                self._lam = move.lam if 0 <= move.lam < math.inf else self._lam
                model.progress.enforce_time()
                is_spent = cost > budget and taken >= fewest
                if is_spent or not move.estimate or self._is_enough(move.estimate, aim):
                    break
        except Stop:
            if move and _is_true(model, p, *(placed := self._placed(move, view, aim))):
                model.offer(*placed)
            raise
        self._coherence.learn(move.independence if move else None)
        return move, cost

    def _is_enough(self, estimate: Measures, aim: Aim) -> bool:
        if aim.is_fixed:
            return estimate.residual(aim.floor) < _FINER * aim.precision
        return self._target.nearly_met(estimate) or (self._lam <= aim.floor and estimate.residual(aim.floor) < _ROUGHLY)

    def _placed(self, move: Move, view: View, aim: Aim) -> tuple[Array, Array]:
        """x and r, scaled into the ball if need be. Unlike a projection, that keeps the face and needs no product."""
        x, r = view.lifted(move)
        if aim.tau < math.inf and (share := aim.tau / (self._model.norm(x) or 1.0)) < 1:
            return share * x, r + (1 - share) * (self._model.y - r)
        return x, r

    def _checked(self, p: Point, x: Array, r: Array) -> tuple[Point, bool]:
        """The point at x, or p if that is of no use. And whether the engine has moved, and told a true residual."""
        model = self._model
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
    unit = MEANINGLESS_MISFIT * float(np.finfo(model.D.dtype).eps) * length(p.w)
    if mismatch <= unit * length(model.y):
        return True
    # Dx may be a small sum of large terms. To learn their size can cost products, so it comes last.
    return mismatch <= unit * inner(model.D.rounding_lengths, np.abs(x) + np.abs(p.x))


def log_round(engine: str, lam: float, bracket: tuple[float, float], gap: float, work: float) -> None:
    """`gap` is the relative distance from the target, with the duality gap in it."""
    _LOG.debug("%-17s λ %.4e  bracket [%.4e, %.4e]  gap %.1e  work %.1f", engine, lam, *bracket, gap, work)
