"""Rows that are far out in some column of D. A loss bounds the pull of a wrong y, but not that of a wrong cell in D.

Rousseeuw and van Zomeren (1990), Unmasking multivariate outliers and leverage points.
"""

import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from rfbench.solver.calibration.folds import MEDIAN_OF_NORMAL
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.maps import is_sparse
from rfbench.solver.recovering.noise import student_quantile

_CHANCE = 0.01  # that normal columns have a far cell
_EFFICIENCY = 0.37  # of a median distance as a scale: its degrees of freedom for each row
_GAP = 1.25  # a factor between neighbouring sizes. Mistakes lie apart, where the tail of a skewed column goes on
_MOST = 0.25  # of the rows. More cannot be told from a skewed column
_BATCH = 2**20  # entries


class Far(NamedTuple):
    rows: Array  # the farthest first
    columns: Array  # in which each is farthest
    dominate: bool  # whether some column has most of its spread in them, and all other rows are near


def far_rows(D: Any) -> Far:
    m, far = D.shape[0], _far(*D.shape)
    worst, where, dominate = np.zeros(m), np.zeros(m, int), False
    for rows, first, distances in _blocks(D):
        if distances.max() <= far:  # as in most blocks, which then need no second sort
            continue
        is_far, squares = apart(distances, far), distances**2
        farthest = (distances := distances * is_far).max(axis=1)
        where[rows] = np.where(farthest > worst[rows], first + distances.argmax(axis=1), where[rows])
        worst[rows] = np.maximum(worst[rows], farthest)
        dominate |= bool((2 * squares.sum(axis=0, where=is_far) > squares.sum(axis=0)).any())
    count, most = np.count_nonzero(worst), int(_MOST * m)
    rows = np.argsort(-worst, kind="stable")[: min(count, most)]
    return Far(rows, where[rows], dominate and int(count) <= most)


def apart(sizes: Array, least: float) -> Array:
    """Marks those in each column that are over `least`, and beyond a gap."""
    ordered = np.sort(sizes, axis=0)
    after_gap = ordered[1:] > np.maximum(least, _GAP * ordered[:-1])
    return np.asarray(sizes >= ordered[1:].min(axis=0, where=after_gap, initial=math.inf))


def _far(m: int, n: int) -> float:
    """In robust standard deviations: a quantile of Student's t."""
    return student_quantile(NormalDist().inv_cdf(_CHANCE / (2 * m * n)), _EFFICIENCY * m)


def _blocks(D: Any) -> Iterator[tuple[Any, int, Array]]:
    """Some rows, the first of some columns, and the distances of their cells."""
    m, n = D.shape
    if not is_sparse(D):
        step = max(_BATCH // m, 1)
        yield from ((slice(None), j, _distances(D[:, j : j + step])) for j in range(0, n, step))
        return
    D = D.tocsc()
    for j in np.flatnonzero(np.diff(D.indptr)).tolist():
        rows, cells = (part[D.indptr[j] : D.indptr[j + 1]] for part in (D.indices, D.data))
        if 2 * cells.size >= m:
            yield slice(None), j, _distances(D[:, [j]].toarray())
        elif np.ptp(cells):  # the median is 0, so a few zeros stand for all
            yield rows, j, _distances(np.pad(cells, (0, cells.size + 1))[:, None])[: cells.size]


def _distances(block: Array) -> Array:
    """From each column's median, in its typical ones. Cells at the median do not count, so 0 and 1 are both near."""
    distances = np.abs(block - np.median(block, axis=0).astype(float))
    middles = (np.count_nonzero(distances == 0, axis=0) + len(block) - 1) // 2
    typical = np.take_along_axis(np.sort(distances, axis=0), middles[None], axis=0)
    return np.asarray(MEDIAN_OF_NORMAL * distances / np.where(typical, typical, 1))
