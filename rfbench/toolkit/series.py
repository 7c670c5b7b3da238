"""Dictionaries for one measured series, at any times: steps, sinusoids and cosines. All go beside an intercept."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rfbench.solver.arguments.inputs import require_choice, vector
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.toolkit.fourier import FourierSum
from rfbench.toolkit.operators import Operator, on_arrays

KINDS = ("steps", "sinusoids", "cosines")
FINER = 4  # than the span of the times resolves: the grid of the sinusoids

_CYCLES_PER_STEP = 1.5  # of the median one: uneven times show periods below twice their step
_ALIAS = 0.95  # times that are so much in phase with a frequency cannot tell it from a constant
_PER_ROW, _AT_LEAST = 10, 50_000  # the most frequencies, for times that come in tight clusters


class Dictionary(NamedTuple):
    D: Operator
    at: Array  # for each column, the time of its step or its period
    groups: Array | None  # of the sinusoids, as a cosine and a sine have one period


def dictionary(kind: str, times: ArrayLike, measured: ArrayLike | None = None) -> Dictionary:
    """With a row for each of the `times`, which may be uneven, unsorted and repeated. Dates count in days.

    If the series has gaps, `measured` marks the other rows. Only they decide which columns there are.
    """
    require_choice("dictionary", kind, KINDS)
    given = np.asarray(times)
    t = vector(
        "times", (given - np.zeros(1, given.dtype)) / np.timedelta64(1, "D") if given.dtype.kind in "Mm" else times
    )
    if t.dtype.kind == "c":
        raise InputValueError("times must be real")
    is_measured = np.ones(t.size, bool) if measured is None else vector("measured", measured) != 0
    if is_measured.size != t.size:
        raise InputValueError(f"measured has {is_measured.size} entries, but there are {t.size} times")
    if (known := np.unique(t[is_measured]).astype(float)).size < 2:
        raise InputValueError("a series needs values at two different times or more")
    return {"steps": _steps, "sinusoids": _sinusoids, "cosines": _cosines}[kind](t.astype(float), known)


def _steps(t: Array, known: Array) -> Dictionary:
    """A column is 0 before its time, and 1 from then on."""
    level = np.searchsorted(known[1:], t, side="right")  # of each row

    def adjoint(w: Array) -> Array:
        return np.cumsum(np.bincount(level, w, known.size)[:0:-1])[::-1]

    return Dictionary(
        on_arrays((t.size, known.size - 1), lambda x: np.append(0, np.cumsum(x))[level], adjoint), known[1:], None
    )


def _sinusoids(t: Array, known: Array) -> Dictionary:
    """A cosine and a sine for each frequency, with their phase 0 at the middle of the span."""
    longest = FINER * (known[-1] - known[0])
    phases = (t - (known[0] + known[-1]) / 2) / longest
    count = _frequencies((known - known[0]) / longest)
    series = FourierSum(phases, count)
    D = on_arrays(
        (t.size, 2 * count),
        lambda x: series.at_phases(x[::2] - 1j * x[1::2]),
        lambda w: series.adjoint(w).conj().view(float),
    )
    return Dictionary(D, np.repeat(longest / np.arange(1, count + 1), 2), np.arange(2 * count) // 2)


def _frequencies(phases: Array) -> int:
    """How many the times can tell apart. On an even grid, even with gaps or a little jitter, that is up to Nyquist's.

    Beyond half of an alias, each frequency would only repeat a lower one.
    """
    most = min(math.ceil(_CYCLES_PER_STEP / np.median(np.diff(phases))), max(_PER_ROW * phases.size, _AT_LEAST))
    window = np.abs(FourierSum(phases, 2 * most).adjoint(np.ones(phases.size))) / phases.size
    # An alias needs a cycle for each step, while two clusters far apart are in phase with many lower frequencies.
    window[: FINER * (phases.size - 1) // 2] = 0
    aliases = np.flatnonzero(window > _ALIAS)
    return int(aliases[0] + 2) // 2 if aliases.size else most


def _cosines(t: Array, known: Array) -> Dictionary:
    """At even times these are the DCT-II's, with the amplitude 1. There is one for each step of the grid."""
    span = known[-1] - known[0]
    count = min(max(round(span / np.median(np.diff(known))), known.size - 1), _PER_ROW * known.size)
    longest = 2 * span * (count + 1) / count
    series = FourierSum((t - known[0] + span / count / 2) / longest, count)
    D = on_arrays((t.size, count), series.at_phases, lambda w: series.adjoint(w).real)
    return Dictionary(D, longest / np.arange(1, count + 1), None)
