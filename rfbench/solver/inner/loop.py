"""The loop that takes a point to a target, whichever engines do the work. docs/method.md says why it converges."""

from collections.abc import Iterator
from itertools import islice

from rfbench.solver.inner.bracket import Bracket
from rfbench.solver.inner.choice import Choice, Engines
from rfbench.solver.inner.rounds import Rounds
from rfbench.solver.inner.subproblem import Subproblem
from rfbench.solver.inner.working_set import WorkingSet
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.progress import Stop
from rfbench.solver.model.smoothness import kink
from rfbench.solver.model.targets import SigmaTarget, Target

_PATIENCE = 5  # rounds without progress, after which steering is trusted no longer
_LOCAL_PATIENCE = 50  # the same without a bracket to fall back on
_CRAWL = 50  # rounds, after which a loss with a kink gets no more: its steps need not converge, and may never end
_MOST_EFFORT = 16  # times a round's budget, which grows while there is no progress
_HELD_SHARE = 0.1  # of its target's tolerance, to which a round at a fixed λ solves its columns


def _is_bottom(model: Model, p: Point, idle: int) -> bool:
    """Whether p is a local minimum of the misfit alone. The second test costs an operator products, so it waits."""
    return model.is_on_plateau(p) or (idle >= _PATIENCE and model.is_least(p, tol=0.0))


class InnerSolver:
    """It keeps the columns that it has fetched, and what it has learnt of the engines, from target to target."""

    def __init__(self, model: Model, engines: Engines) -> None:
        self.model, self.columns, self.choice = model, WorkingSet(model), Choice(model, engines)
        self.obstacle = "no step makes further progress"  # why the last target was missed, if it was

    def rounds(self, model: Model, p: Point, target: Target) -> Iterator[Point]:
        """The points after each round, until the target is met or nothing improves.

        `model` may differ from the solver's own in its loss and its weights.
        """
        path, count = self._path(model, p, target), 0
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
        run = Rounds(model, SigmaTarget(0.0, 0.0, tol / _HELD_SHARE), self.columns, self.choice)
        for _ in range(rounds):
            if p.residual(lam) < tol:
                break
            p = run.held(p, lam, effort=1)
        return p

    def _path(self, model: Model, p: Point, target: Target) -> Iterator[Point]:
        bracket, run = Bracket(model, target, p), Rounds(model, target, self.columns, self.choice)
        while True:
            # The engines steer λ to the target themselves, for as long as the error or the bracket shrinks.
            while bracket.idle < (_PATIENCE if model.loss.convex else _LOCAL_PATIENCE):
                if not model.loss.convex and target.shortfall(p) > 0 and _is_bottom(model, p, bracket.idle):
                    self.obstacle = "the loss is flat here, so the misfit can fall no further"
                    return
                yield bracket.narrowed(p := run.steered(p, bracket.low))
            model.D.use_double()  # in case single precision is what stopped them
            if not model.loss.convex:
                return
            if target.shortfall(p) > 0 and model.is_least(p, tol=0.0):
                self.obstacle = "the gradient is no larger than its rounding, so the misfit can fall no further"
                return
            # Then λ is held at a step of Regula Falsi, and its subproblem is solved until one of them does.
            lam, p = bracket.false_position(p)
            subproblem = Subproblem(model, lam)
            yield bracket.narrowed(p)
            while bracket.idle:
                if subproblem.is_exhausted(p):
                    self.obstacle = subproblem.obstacle(p)
                    yield bracket.nearest
                    return
                p = subproblem.proximal_step(p)
                p = subproblem.lower_of(p, run.held(p, lam, effort=min(bracket.idle, _MOST_EFFORT)))
                yield bracket.narrowed(p)
