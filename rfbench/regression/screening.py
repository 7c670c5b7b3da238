"""Which rows to set aside: those whose pull even a robust loss does not bound. docs/tables.md gives the evidence."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rfbench.regression.leverage import apart, far_rows
from rfbench.regression.linear import Linear
from rfbench.regression.outliers import OUTLYING
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import LeastSquares

_SUSPECT = (OUTLYING, 3)  # typical misses, beyond which a far row is not taken back: first the plain cases
# Far rows stay aside if the others' errors then fall by this share of the model's lead over a constant, or by so many
# typical errors for each far row.
_GAIN, _GAIN_FOR_EACH = 0.2, 10
_PASSES = 2

Without = Callable[[frozenset[int]], Linear]
Aside = dict[int, int | None]  # the column of D in which each row is far out, or None for y


def screened(D: Any, y: Array, without: Without) -> tuple[Linear, Aside]:
    """`without` fits all rows but some, and remembers its fits."""
    linear, aside = _without_bad_leverage(D, y, without)
    if isinstance(linear.loss, LeastSquares):
        return linear, aside
    # A wrong y pulls little, except in a rare category. There it also spoils the verdict on its neighbours, so suspects
    # are gathered first, and then all judged by a fit without any of them.
    suspects = frozenset(aside)
    for _ in range(_PASSES):
        linear = without(suspects := suspects | _gross(y, linear))
    aside = dict.fromkeys(_gross(y, linear) & suspects) | aside
    return without(frozenset(aside)), aside


def _gross(y: Array, linear: Linear) -> set[int]:
    is_apart = apart(np.abs(linear.misses), OUTLYING * linear.scale)
    return set(np.flatnonzero(is_apart & is_missed(y, linear)).tolist())


def _without_bad_leverage(D: Any, y: Array, without: Without) -> tuple[Linear, Aside]:
    """Hold aside the rows that are far out in D, and take back those that the others predict.

    The rest stay aside only if they spoil the predictions for the others: in a skewed column, far rows are real.
    """
    best, far = without(frozenset()), far_rows(D)
    if not far.rows.size:
        return best, {}
    core, aside = without(frozenset(far.rows)), far.rows[:0]
    missed = far.rows[is_missed(y, core)[far.rows]]
    for suspect in _SUSPECT:
        bad = missed[np.abs(core.misses[missed]) > suspect * core.scale]
        if bad.size > aside.size and _gains(y, best, kept := without(frozenset(bad)), bad):
            best, aside = kept, bad
    return best, {
        row: column for row, column in zip(far.rows.tolist(), far.columns.tolist(), strict=True) if row in aside
    }


def _gains(y: Array, before: Linear, after: Linear, bad: Array) -> bool:
    """Whether the other rows are predicted better without the `bad` ones, by more than chance."""
    old, new, constant = (np.abs(np.delete(r, bad)).sum() for r in (before.misses, after.misses, y - np.median(y)))
    return bool(old - new > min(_GAIN * max(constant - new, 0), _GAIN_FOR_EACH * bad.size * after.scale))


def is_missed(y: Array, linear: Linear) -> Array:
    """Noise often grows with y. So a row counts as predicted if most of its distance from the others is."""
    return np.asarray(np.abs(linear.misses) > np.abs(y - np.median(y)) / 2)
