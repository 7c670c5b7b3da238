"""From a point to a Result. `success` is decided here alone, on a misfit and a bound computed afresh."""

from typing import NamedTuple

from rfbench.solver.inner.base import InnerSolver
from rfbench.solver.model.arrays import Array, inner, length
from rfbench.solver.model.losses import Loss
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.result import Result, Status
from rfbench.solver.outer.search import Search

_VANISHING = 1e-13  # a residual of this share of y has a gradient w whose ρ*(w) is lost in rounding


class Answer(NamedTuple):
    """x in the user's precision, and what is true of that x."""

    x: Array
    r: Array
    rho: float
    norm: float

    @classmethod
    def at(cls, solver: InnerSolver, p: Point) -> "Answer":
        model = solver.model
        rounded = p.x.astype(model.D.dtype)
        x = rounded.astype(p.x.dtype, copy=False)
        r = solver.residual(x) if p.norm else model.y
        return cls(rounded, r, float(model.loss.value(r)), model.norm(x))

    def result(
        self, solver: InnerSolver, status: Status, message: str, bound: float | None, dual: Array | None
    ) -> Result:
        return Result(
            x=self.x,
            status=status,
            message=message,
            rho=self.rho,
            norm1=self.norm,
            iterations=len(solver.progress.history),
            matvecs=solver.model.D.products,
            seconds=solver.progress.seconds,
            lower_bound=bound,
            dual=dual,
            history=solver.progress.history,
        )


def dual_value(model: Model, dual_point: Point) -> float:
    """Re⟨w, y⟩ − ρ*(w) for w = ∇ρ(r). By Fenchel's equality ρ*(w) = Re⟨w, r⟩ − ρ(r): a loss needs no conjugate."""
    return dual_point.rho + dual_point.scale * inner(dual_point.w, model.y - dual_point.r)


def lower_bound(search: Search) -> float:
    excess, slope = dual_value(search.model, search.dual_point) - search.sigma, search.dual_point.slope
    return max(excess / -slope, 0.0) if slope else 0.0


def ceiling(search: Search) -> float:
    """The largest misfit that `success` allows."""
    tol = search.target.tol
    return search.sigma * (1 + tol) if search.sigma else tol * search.origin.rho


def keeps_promise(search: Search, answer: Answer) -> bool:
    proven = answer.norm - lower_bound(search) <= search.target.tol * answer.norm
    return answer.rho <= ceiling(search) and (proven or not search.model.loss.convex)


def level_result(search: Search, loss: Loss, answer: Answer, status: Status, reason: str) -> Result:
    """`loss` is the user's. It differs from the search's at σ = 0, where all losses are solved as least squares."""
    rho, bound, dual = float(loss.value(answer.r)), None, None
    if loss.convex:
        bound, dual = lower_bound(search), search.dual_point.scale * search.dual_point.w
        if loss is not search.model.loss:
            # The bound is linear in w but for ρ*(w), which a small enough w makes vanish.
            dual = dual * length(loss.gradient(_VANISHING * abs(inner(dual, search.model.y)) * dual))
    if status == "converged":
        reason = "; ".join(filter(None, [_claim(answer.norm, bound), search.note]))
    elif status == "infeasible":
        least = "the least reachable misfit" if loss.convex else "the least misfit that a local search reached"
        reason = f"σ = {search.sigma:.8g} cannot be met: {least} is {rho:.8g}"
    else:
        reason += f"; the best point is {'feasible' if answer.rho <= ceiling(search) else 'not feasible'}"
    return answer._replace(rho=rho).result(search.inner, status, reason, bound, dual)


def _claim(norm: float, bound: float | None) -> str:
    if not norm:
        return "x = 0 already meets σ"
    if bound is None:
        return "feasible; the loss is not convex, so this minimum is local"
    return f"feasible, and proven within {max(1 - bound / norm, 0):.1e} of the least norm"
