"""The paper's level-set method: a root finder on ψ(τ) = ν(τ) − σ, with one solve of (P_τ) for each value."""

import math
from typing import NamedTuple

from rfbench.solver.model.point import Point
from rfbench.solver.model.progress import Stop
from rfbench.solver.model.result import Step
from rfbench.solver.model.targets import TauTarget
from rfbench.solver.nonconvex.schedule import Schedule
from rfbench.solver.outer.frames import method_of_frames
from rfbench.solver.outer.least_misfit import LeastMisfit
from rfbench.solver.outer.rootfinders import RootFinder
from rfbench.solver.outer.search import Search
from rfbench.solver.tolerances import GAP_ROUNDINGS, LAST_DIGITS

_ROUGHNESS = 1e-4  # of ψ far from the root: fine enough that the counts hardly depend on the inner solver
_MOST_ROUGHNESS = 1 / 3  # of ψ, whatever `tol` allows: a gap below |ψ| proves the sign, on which the bracket rests
_SETTLED = 0.02  # of ψ: for a nonconvex loss the gap proves nothing, and a round that moves ψ by less is the last
_FINENESS = 0.1  # of ψ at the root, as a share of the stopping rule's window
_KEPT_LEFT_ENDS = 8  # each holds a whole point, so memory would grow with the count
_CLOSED = 0.01  # a bracket across which ψ should change by this share of the window has closed


class _End(NamedTuple):
    step: Step
    point: Point
    is_rough: bool = False  # whether the root finder chose its accuracy


class _Found(BaseException):
    def __init__(self, point: Point) -> None:
        self.point = point


class _Reopened(BaseException):
    """The bracket's left end has turned out to be feasible, so the root finder must start again."""


def find_level(search: Search, finder: RootFinder) -> Point:
    curve = Psi(search)
    while True:
        try:
            _run(finder, curve, search)
        except _Found as found:
            return found.point
        except _Reopened:
            continue


def _run(finder: RootFinder, curve: "Psi", search: Search) -> None:
    """It ends by an exception, of which `_Found` is the good one."""
    try:
        finder(curve)
        raise Stop("stalled", "the root finder returned before it had found the root")
    except Stop as stop:
        if stop.status == "stalled" and not search.model.loss.convex and not search.incumbent.feasible:
            curve.bracket()  # which tells a σ that is out of reach from a fault of the root finder
        raise


class Psi:
    """ψ, as a root finder sees it. It holds the stopping rule, so that all root finders share one."""

    def __init__(self, search: Search) -> None:
        self._search, self._level, self._model = search, search.target, search.model
        self._schedule = Schedule(search.inner)
        origin = search.origin
        self._least_misfit = LeastMisfit(search)
        if self._model.loss.convex:
            search.stop_if_unreachable(origin)
        first = Step(0.0, origin.rho, origin.rho - self._level.sigma, self._slope(origin), 0).with_gap(0.0)
        self._lefts = [_End(first, origin)]
        self._right: _End | None = None
        self._given: dict[float, Step] = {0.0: first}  # values that cost no solve
        self._rechecked_width = math.inf  # the bracket's width when its left end was last solved again
        self._reopenings = 0
        self._bracketed = False  # the ends are free only once, so that max_iter stops a finder that repeats itself
        self._frame: Point | None = None  # x_MF, which is dense and so no use as a start

    @property
    def is_bracketed(self) -> bool:
        return self._right is not None

    def bracket(self) -> tuple[Step, Step]:
        """[0, τ_MF]. If x_MF does not exist, the first feasible τ found by doubling stands in for τ_MF."""
        if self._right is None and (x_mf := method_of_frames(self._model)) is not None:
            p = self._model.point(x_mf)
            if p.rho < self._level.sigma:
                self._search.offer(p)
                self._frame = p
                self._right = _End(Step(p.norm, 0.0, -self._level.sigma, 0.0, self._model.D.products), p)
        while self._right is None:
            self(self._doubled(self._lefts[-1]))
        left, right = self._lefts[-1], self._right
        if not self._bracketed:
            self._given.update({end.step.tau: end.step for end in (left, right) if not end.is_rough})
        self._bracketed = True
        return left.step, right.step

    def _doubled(self, left: _End) -> float:
        if self._model.loss.convex:
            return 2 * max(left.step.tau, left.point.bound(self._level.sigma))
        # The tangent of a nonconvex curve bounds nothing, and can be flat.
        return 2 * (left.step.tau or self._least_misfit.first_tau())

    def __call__(self, tau: float, tol: float | None = None) -> Step:
        if not 0 <= tau < math.inf:
            raise Stop("stalled", f"the root finder proposed τ = {tau}")
        if tol is not None and not tol >= 0:
            raise Stop("stalled", f"the root finder asked for ψ to within tol = {tol}")
        if not self._model.loss.convex:  # no gap proves how near a local minimum is to ψ
            tol = None
        if (given := self._given.pop(tau, None)) and (tol is None or given.psi - given.lower <= tol):
            return given
        known = [end.point for end in (self._lefts[-1], self._right) if end and end.point is not self._frame]
        if self._search.start and not self._search.progress.history:
            known = [self._search.start] if self._model.loss.convex else [*known, self._search.start]
        step = self._solve(float(tau), known, tol)
        if self._right:
            self._examine(self._lefts[-1], self._right)
        return step

    def _target(self, tau: float, tol: float | None) -> TauTarget:
        level, rounding = self._level, GAP_ROUNDINGS * self._model.D.eps * self._search.origin.rho
        at_root = max(_FINENESS * level.window * level.sigma, rounding)
        if tol is None:
            return TauTarget(tau, at_root, _ROUGHNESS, level.sigma)
        return TauTarget(tau, at_root, _MOST_ROUGHNESS, level.sigma, most_gap=max(float(tol), rounding))

    def _step(self, p: Point, target: TauTarget) -> Step:
        tau, sigma, products = target.tau, target.sigma, self._model.D.products
        # Right of the basis-pursuit τ, ν is 0. Noise there would decide Anderson and Björck's μ.
        # A misfit that only a loose `tol` cannot tell from 0 is no noise, and is reported as it is.
        if target.is_zero(p) and self._target(tau, None).is_zero(p):
            return Step(tau, 0.0, -sigma, 0.0, products)
        step = Step(tau, p.rho, p.rho - sigma, self._slope(p), products)
        return step.with_gap(p.gap(tau)) if self._model.loss.convex else step

    def _solve(self, tau: float, known: list[Point], tol: float | None = None) -> Step:
        search, level = self._search, self._level
        search.progress.enforce_limits()
        target = self._target(tau, tol)
        p = self._subproblem(target, known)
        step = self._step(p, target)
        search.progress.record(step)
        search.offer(p)
        if self._is_root(p):
            raise _Found(p)
        if self._model.loss.convex:
            search.stop_if_unreachable(p, exhausted=not target.met(p))
            if not target.met(p) and 0 < step.psi < p.gap(tau):
                raise Stop("stalled", f"the subproblem at τ = {tau:.6g} is unsolved: {search.inner.obstacle}")
        elif self._right is None and step.psi > 0 and self._least_misfit.is_reached(step):
            raise _Found(self._least_misfit.last_descent(self._schedule.level(level)))
        self._file(_End(step, p, is_rough=tol is not None))
        return step

    def _subproblem(self, target: TauTarget, known: list[Point]) -> Point:
        p = self._schedule.start_in(target, known)
        if not self._model.loss.convex:
            return self._settled(self._model.confined(p, target.tau), target)
        for q in self._search.inner.rounds(self._model, p, target):
            p = q
            # Past the least misfit, x would run along directions that are rounding alone.
            self._search.stop_if_unreachable(p)
        return self._model.confined(p, target.tau)

    def _settled(self, p: Point, target: TauTarget) -> Point:
        """Rounds for as long as they lower ψ by a share of it. The root itself is solved to the target's accuracy."""
        for end in self._search.inner.rounds(self._model, p, target):
            q = self._model.confined(end, target.tau)
            if p.rho - q.rho < _SETTLED * abs(q.rho - target.sigma) and not self._is_root(q):
                return q if q.rho < p.rho else p
            p = q
        return p

    def _slope(self, p: Point) -> float:
        if self._model.loss.convex:
            return p.slope
        if self._model.is_on_plateau(p):  # a tangent would send a root finder to a τ whose square overflows
            return 0.0
        # A descent may have ended early, and then the support's mean correlation is far nearer to λ than the highest.
        return -p.mean_correlation if p.norm else p.slope

    def _is_root(self, p: Point) -> bool:
        level = self._level
        proven = not self._model.loss.convex or p.norm - self._search.bound <= level.tol * p.norm
        return proven and abs(p.rho - level.sigma) <= level.window * level.sigma

    def _file(self, end: _End) -> None:
        """Narrow the bracket. A few earlier left ends are kept, to fall back on should the latest turn feasible."""
        tau = end.step.tau
        if end.step.psi < 0:
            if self._right is None or tau <= self._right.step.tau:
                self._right = end
            self._lefts = [self._lefts[0], *(left for left in self._lefts[1:] if left.step.tau < tau)]
        elif self._lefts[-1].step.tau < tau < (self._right.step.tau if self._right else math.inf):
            self._lefts = [self._lefts[0], *self._lefts[1:][-_KEPT_LEFT_ENDS:], end]
        elif (
            self._lefts[-1].is_rough and self._lefts[-1].step.tau == tau
        ):  # so that refining it again goes on from here
            self._lefts[-1] = end

    def _examine(self, left: _End, right: _End) -> None:
        """The second exit, for a bracket that closes without a root. A local solver's ν can jump."""
        a, b = left.step, right.step
        width = b.tau - a.tau
        # Across a bracket this narrow, a continuous ψ would have met the stopping rule.
        change = _CLOSED * self._level.window * self._level.sigma
        closed = (width * -min(a.slope, b.slope) <= change and b.slope) or width <= LAST_DIGITS * b.tau
        if self._model.loss.convex:
            if closed:
                raise Stop("stalled", f"the bracket closed at τ = {b.tau:.6g} before the answer was proven")
            return
        # On a plateau the ends have no slope, so the mean slope of the whole curve stands in.
        closed = closed or (not b.slope and width * self._search.origin.rho / b.tau <= change)
        points_past_left = b.psi - b.slope * width < 0 and b.slope
        if a.tau and (closed or (points_past_left and width < self._rechecked_width / 2)):
            self._solve_left_again(a.tau, right)
        if closed:
            self._search.note = (
                f"the computed curve jumps from ρ = {a.rho:.6g} to {b.rho:.6g} at τ = {b.tau:.6g}, "
                "so a last descent started from its feasible side"
            )
            raise _Found(self._schedule.level(self._level).descend(right.point))

    def _solve_left_again(self, tau: float, right: _End) -> None:
        """Solve the left end again from the right one, which may lie in a better basin."""
        self._rechecked_width = right.step.tau - tau
        if self._solve(tau, [right.point]).psi < 0:
            self._rechecked_width, self._reopenings = math.inf, self._reopenings + 1
            self._search.note = f"the computed curve jumped, and the bracket was reopened ({self._reopenings}×)"
            self._given, self._bracketed = {}, False
            raise _Reopened
