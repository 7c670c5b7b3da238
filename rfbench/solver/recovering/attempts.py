"""The rows as they are come first. If most are then poorly predicted, a few others may have misled the search."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rfbench.solver.arguments.request import Request
from rfbench.solver.calibration.folds import centred_y, typical_size
from rfbench.solver.calibration.path import stuck_rows
from rfbench.solver.model.arrays import Array
from rfbench.solver.recovering.attempt import Attempt, Outcome
from rfbench.solver.recovering.findings import Findings
from rfbench.solver.recovering.limits import Limits
from rfbench.solver.recovering.screening import Screening, screened

_POORLY, _BETTER = 0.08, 0.7  # the typical error as a share of y; and as one of the first attempt's
_MANY, _DISARMED = 0.1, 0.75  # stuck rows pull if they are this share of all, until that share of them are outliers


class _Variant(NamedTuple):
    screening: Screening
    hidden: Array
    usual: Array  # marks the rows that it leaves as they are, and is judged by
    remark: str = ""


def best_attempt(request: Request, hidden: Array, limits: Limits, reweight: bool, rng: np.random.Generator) -> Outcome:
    screening = screened(request.model)
    best = Attempt(request, screening.unshortened, hidden, limits).run(reweight, rng)
    for variant in _variants(request, screening, best.findings):
        missed = typical_size(best.findings.errors[variant.usual])
        if not limits.reached and missed > _POORLY * typical_size(centred_y(request)[variant.usual]):
            other = Attempt(request, variant.screening, variant.hidden, limits).run(reweight, rng)
            if other.doubt.error < 1 and typical_size(other.findings.errors[variant.usual]) < _BETTER * missed:
                best = other._replace(remark=variant.remark)
    return best


def _variants(request: Request, screening: Screening, first: Findings) -> Iterator[_Variant]:
    """Neither is a first choice: short rows may hold nothing but noise, and stuck ones may be true."""
    hidden = first.hidden
    if screening.shortens:
        yield _Variant(screening, hidden, screening.excess == 1)
    stuck = stuck_rows(request.readings)
    may_mislead = stuck.mean() > _MANY and first.outliers[stuck].mean() < _DISARMED
    if may_mislead and not (stuck | hidden | screening.copies).all():
        values = " or ".join(f"{value:.6g}" for value in np.unique(request.readings[stuck]))
        remark = f"the {stuck.sum()} rows that read {values} were left out as stuck"
        yield _Variant(screening.unshortened, hidden | stuck, ~stuck, remark)
