"""`recover`: x, the outliers and the noise, from D and y alone. Its steps are in `recovering/`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rfbench.solver.arguments import inputs
from rfbench.solver.arguments.penalty import sorted_labels
from rfbench.solver.arguments.request import Options, Request
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.foreign import to_numpy
from rfbench.solver.model.losses import Loss
from rfbench.solver.model.norm import Norm
from rfbench.solver.model.result import Result
from rfbench.solver.recovering.attempts import best_attempt
from rfbench.solver.recovering.bursts import Bursts
from rfbench.solver.recovering.findings import Findings
from rfbench.solver.recovering.limits import Limits
from rfbench.solver.recovering.refit import Refit
from rfbench.solver.verdict import judge


@dataclass(frozen=True, eq=False)
class Recovery:
    """x and `intercept` minimise the norm with `weights` subject to `loss` ≤ `sigma`, as `result` says.

    `outliers` has a bool for each row, and `noise` is the standard deviation of the other rows' noise.
    If nothing was recovered, `result` has the status "unrecovered".
    With `select`, x and `intercept` are refitted from those of `result`, and `stderr` has x's standard errors.
    """

    x: Array = field(repr=False)
    intercept: Any
    outliers: Array = field(repr=False)
    noise: float
    loss: Loss
    sigma: float
    weights: Array = field(repr=False)
    result: Result
    stderr: Array | None = field(default=None, repr=False)


class Settings(NamedTuple):
    """As `recover` describes them."""

    reweight: bool = True
    seed: int = 0
    select: bool = False
    burst: int = 1


def recover(
    D: Any,
    y: ArrayLike,
    *,
    reweight: bool = True,
    seed: int = 0,
    weights: ArrayLike | None = None,
    nonneg: bool | ArrayLike = False,
    groups: ArrayLike | None = None,
    intercept: bool = False,
    yerr: ArrayLike | None = None,
    select: bool = False,
    burst: int = 1,
    max_seconds: float | None = None,
) -> Recovery:
    """Find a sparse or compressible x with y ≈ Dx, where the noise is unknown and some rows may be far off.

    Args:
        reweight: lower the weights of large entries, if that predicts better. False keeps `weights` as they are.
        seed: of the rows that are shuffled or held out. The same seed gives the same answer.
        yerr: the rows' standard deviations, up to a common factor. `noise` is that factor.
        select: keep only the nonzeros that stand clear of the noise, also of slow noise, and refit them unshrunk.
        burst: damage may last for so many rows on end, or be so many pixels across if y is a picture.
        max_seconds: the most time for all of it. The best fit so far is then given, with the status "time_limit".

    The other arguments are those of `solve`.
    """
    options = Options(weights=weights, nonneg=nonneg, groups=groups, intercept=intercept, yerr=yerr)
    return recovered(D, y, options | Options(max_seconds=max_seconds), Settings(reweight, seed, select, burst))


def recovered(
    D: Any,
    y: ArrayLike,
    options: Options,
    settings: Settings,
    tick: Callable[[], None] = lambda: None,
    tell: Callable[[str], None] = lambda remark: None,
) -> Recovery:
    """`tick` is called before each fit, and `tell` with each remark that the result's message ends in."""
    request = Request(D, [y], "student", options, any_shape=True)
    reweight, select = (inputs.flag(name, getattr(settings, name)) for name in ("reweight", "select"))
    rng, bursts = inputs.generator(settings.seed), _bursts(request, inputs.count("burst", settings.burst))
    limits = Limits(request.progress, tick)
    hidden, margins = bursts.in_readings(request.readings) if bursts else np.zeros((2, request.readings.size), bool)

    outcome = best_attempt(request, hidden, limits, reweight, rng)
    (model, sigma, result), found = outcome.answer, outcome.findings
    remarks = [*_rows_set_aside(outcome.start.copies, hidden), outcome.remark, _advice(outcome.correlation, settings)]
    if select:
        refit = Refit(request, outcome.start, tick)
        found = limits.within(lambda: _selected(request, refit, bursts, found)) or found
        remarks.append("the selection is not done" if found.stderr is None else refit.remark)
        remarks.append("no nonzero stands clear of the noise" * bool(result.x.any() and not found.solution.x.any()))
    for remark in filter(None, remarks):
        tell(remark)

    shapes, (x, intercept) = request.shapes, found.solution
    return Recovery(
        x=shapes.like_x(x),
        intercept=0.0 if intercept is None else intercept.item(),
        outliers=shapes.like_y(found.outliers & ~margins),
        noise=found.noise.deviation,
        loss=model.loss,
        sigma=sigma,
        weights=_weights(model.norm, request, to_numpy("groups", options.get("groups"))),
        result=shapes.restored(judge.of_recovery(result, outcome.doubt, limits.reached, remarks)),
        stderr=None if found.stderr is None else shapes.like_x(found.stderr),
    )


def _bursts(request: Request, length: int) -> Bursts | None:
    if length == 1:
        return None
    bursts = Bursts(length, request.shapes.of_y, request.mask, request.model.D.constant)
    if 2 * length >= bursts.extent:
        raise InputValueError(f"burst must be less than half of y's {bursts.extent} rows, not {length}")
    return bursts


def _selected(request: Request, refit: Refit, bursts: Bursts | None, rough: Findings) -> Findings:
    """Once more, if what was selected draws a burst."""
    found = refit.findings(rough)
    if not bursts:
        return found
    fitted = request.readings - found.solution.residual(request.model) / request.model.D.constant
    if not (drawn := bursts.in_fit(fitted, found.noise.spread) & ~found.hidden).any():
        return found
    found = refit.findings(rough._replace(hidden=found.hidden | drawn))
    return found._replace(outliers=found.outliers | bursts.off_together(drawn, found.errors, found.noise.spread))


def _rows_set_aside(copies: Array, hidden: Array) -> Iterator[str]:
    if copies.any():
        yield f"{copies.sum()} row(s) only repeat others, and tell nothing of the noise"
    if hidden.any():
        yield f"burst has kept {hidden.sum()} row(s) out of the fit"


def _advice(correlation: float, settings: Settings) -> str:
    if not correlation:
        return ""
    finding = f"the errors of neighbouring rows are alike (they correlate by {correlation:.2f})"
    if settings.select:
        return f"{finding}, which select allows for" + "; for damage in runs, give burst too" * (settings.burst == 1)
    remedies = "select keeps only what stands clear of slow noise, and burst hides damage in runs"
    return f"{finding}, so x may have fitted them: {remedies}"


def _weights(norm: Norm, request: Request, groups: Any) -> Array:
    """As `solve` takes them."""
    weights = norm.weights
    assert weights is not None
    if groups is None:
        return request.shapes.like_x(weights)
    labels = sorted_labels(request.shapes.flat_x(groups), weights.size)[1]
    return np.asarray(weights[np.unique(labels, return_index=True)[1]])
