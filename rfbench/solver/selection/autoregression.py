"""Noise in which each row's error follows from those before it: eₜ = Σₖ aₖ·eₜ₋ₖ + an innovation."""

import math
from typing import Any

import numpy as np

from rfbench.solver.model.arrays import Array, inner, width

_MOST_LAGS, _ROWS_PER_LAG = 16, 10
_EVIDENCE = 8  # in twice the log-likelihood, on top of Schwarz's price. Independent noise then passes once in thousands
_STATIONARY = 1 - 1e-6  # the largest partial correlation


def partial_correlations(r: Array, places: Array) -> Array:
    """Of the errors r in the rows `places`, by Burg's method. Their number is chosen as by Schwarz (1978).

    A stretch with a gap in it does not count (de Waele and Broersen, 2000).
    """
    if not r.size:
        return np.empty(0)
    forward = np.full(places[-1] - places[0] + 1, np.nan, r.dtype)
    forward[places - places[0]] = r
    found: list[float] = []
    backward, total, gains = forward, 0.0, [float(_EVIDENCE)]
    for _ in range(min(_MOST_LAGS, r.size // _ROWS_PER_LAG)):
        forward, backward = forward[1:], backward[:-1]
        is_whole = ~np.isnan(forward + backward)
        f, b = forward[is_whole], backward[is_whole]
        if f.size < _ROWS_PER_LAG * (len(found) + 1) or not (squares := inner(f, f) + inner(b, b)):
            break
        found.append(k := float(np.clip(2 * inner(f, b) / squares, -_STATIONARY, _STATIONARY)))
        forward, backward = forward - k * backward, backward - k * forward
        total += -f.size * width(r.dtype) * math.log1p(-(k**2)) - math.log(r.size)
        gains.append(total)
    return np.array(found[: int(np.argmax(gains))])


class Precision:
    """The inverse of the correlation matrix of the rows `places`, for noise with those partial correlations.

    For all rows it is AᵀA, where A gives the innovations. A gap is filled so that they are least, which takes it out
    of the likelihood exactly.
    """

    def __init__(self, partial: Array | None = None, places: Array | None = None) -> None:
        """By default the rows are independent."""
        self._measured: Any = None
        if partial is None or places is None or not partial.size:
            return
        from scipy.sparse.linalg import splu

        places = places - places[0]
        A = _innovations(partial, places[-1] + 1)
        self._measured, self._gaps = A[:, places].tocsr(), A[:, np.delete(np.arange(A.shape[1]), places)].tocsr()
        self._filling = splu((self._gaps.T @ self._gaps).tocsc()) if self._gaps.shape[1] else None

    def times(self, vectors: Array) -> Array:
        """Each row of `vectors`."""
        if self._measured is None:
            return vectors
        innovations = self._measured @ np.ascontiguousarray(vectors.T).view(float)
        if self._filling:
            innovations -= self._gaps @ self._filling.solve(self._gaps.T @ innovations)
        return np.ascontiguousarray(np.ascontiguousarray(self._measured.T @ innovations).view(vectors.dtype).T)


def _innovations(partial: Array, size: int) -> Any:
    """The banded A, by Levinson's recursion. Row t predicts from the t rows before it, until there are enough."""
    from scipy import sparse

    filters, a, variance = np.zeros((partial.size + 1, partial.size + 1)), np.ones(1), 1.0
    filters[0, 0] = 1
    for order, k in enumerate(partial, 1):
        a, variance = np.append(a, 0) - k * np.append(a, 0)[::-1], variance * (1 - k**2)
        filters[order, : order + 1] = a / math.sqrt(variance)
    lags = np.arange(partial.size + 1)
    diagonals = [filters[np.minimum(np.arange(lag, size), partial.size), lag] for lag in lags]
    return sparse.diags_array(diagonals, offsets=-lags, format="csc")
