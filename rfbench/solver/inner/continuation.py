"""The floor under λ in a round: one rule, for every engine and every form of working set.

An engine takes the λ at which its model of the problem meets the target. If that model cannot, as it lacks columns or
sees only the gradient, it would take λ to 0. Then x spreads over all columns, and is slow to gather again. So

    λ ≥ share · the best correlation that the engine's steps leave unsolved,

which is continuation (Hale, Yin and Zhang, 2008). That correlation falls only as the point settles, so λ cannot run
ahead of x. The floor never lies above the last λ, which would undo the last round. Nor does it lie below the bracket,
or the rounding of the correlations.
"""

import math

from rfbench.solver.inner.engines.base import Form
from rfbench.solver.inner.lane import Lane
from rfbench.solver.tolerances import EPS, FLAT_GRADIENT

STAGE = 0.1  # the least share. It and the next two are empirical

# Near the target λ* is not much below the best correlation, so the share grows, up to these. They are for steps on the
# whole of D, and for a working set whose columns cost a product each. A matrix's columns are cheaper than more rounds.
_NEAR_WHOLE, _NEAR_BOUGHT = 0.3, 0.6


def least_multiplier(lane: Lane, form: Form, unsolved: float) -> float:
    """If nothing is `unsolved`, as in a working set that has every column, only rounding holds λ up."""
    stage = min(_share(lane, form) * unsolved, lane.lam)
    return max(stage, _deepest_fall(lane) * min(lane.p.multiplier, lane.lam), lane.bracket.low, _rounding(lane))


def has_bottomed(lane: Lane, floor: float) -> bool:
    """Whether only rounding has held λ up in the round just run, as happens where the target is out of reach."""
    return lane.lam <= floor and (lane.has_bottomed or floor <= _deepest_fall(lane) * lane.p.multiplier)


def _deepest_fall(lane: Lane) -> float:
    """Of λ in a round. Half of the digits of the correlations are left to tell it from their rounding."""
    return math.sqrt(lane.model.D.given_eps)


def _share(lane: Lane, form: Form) -> float:
    if not lane.model.loss.convex:  # which says little of how far λ has yet to fall
        return STAGE
    most = _NEAR_WHOLE if form is Form.WHOLE else _NEAR_BOUGHT if lane.model.D.is_operator else 0.0
    return max(STAGE, most * lane.target.expected_multiplier(lane.p) / (lane.p.polar or 1.0))


def _rounding(lane: Lane) -> float:
    """Of the correlations, where λ is on its way to 0. Below that, x would drift along dependent columns.

    It can cost products to know, so it is 0 elsewhere.
    """
    model, p, D = lane.model, lane.p, lane.model.D
    is_flat = 0 < p.multiplier * p.norm < EPS**0.5 * p.f
    if not (is_flat or lane.has_bottomed):
        return 0.0
    # Columns that were dependent before they were rounded differ by a vector whose cosine with w is about 1/√m.
    roundings = max(D.given_eps / D.eps / math.sqrt(D.shape[0]), FLAT_GRADIENT if is_flat else 0.0)
    noises = model.norm.correlations(model.rounding(p.w))
    return float(roundings * noises[noises > 0].min()) if noises.any() else 0.0
