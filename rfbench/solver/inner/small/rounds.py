"""The plain case of `inner/loop.py`, compiled: pick columns, pivot on them, and multiply by Dᵀ."""

import math

import numpy as np

from rfbench.solver.inner.engines.active_set.pivoting import OPTIMAL, ROWS, dot, pivot
from rfbench.solver.inner.engines.compiled import Floats, helper, kernel
from rfbench.solver.model.arrays import Array

_ROOM = 3  # columns for each row
_WORK = 3e8  # multiplications before the usual rounds take over, which look at the clock: a tenth of a second at most


@helper
def _dots(rows: Array, v: Array, out: Array) -> None:
    """Four rows in a pass."""
    for i in range(0, len(rows) - 3, 4):
        a, b, c, d, sa, sb, sc, sd = rows[i], rows[i + 1], rows[i + 2], rows[i + 3], 0.0, 0.0, 0.0, 0.0
        for j in range(v.size):
            sa, sb, sc, sd = sa + a[j] * v[j], sb + b[j] * v[j], sc + c[j] * v[j], sd + d[j] * v[j]
        out[i], out[i + 1], out[i + 2], out[i + 3] = sa, sb, sc, sd
    for i in range(len(rows) - len(rows) % 4, len(rows)):
        out[i] = dot(rows[i], v)


@helper
def _add_rows(rows: Array, weights: Array, factor: float, out: Array) -> None:
    """out += factor·weightsᵀ·rows, four rows in a pass."""
    count = weights.size
    for i in range(0, count - 3, 4):
        a, b, c, d = rows[i], rows[i + 1], rows[i + 2], rows[i + 3]
        wa, wb, wc, wd = factor * weights[i], factor * weights[i + 1], factor * weights[i + 2], factor * weights[i + 3]
        for j in range(out.size):
            out[j] += wa * a[j] + wb * b[j] + wc * c[j] + wd * d[j]
    for i in range(count - count % 4, count):
        for j in range(out.size):
            out[j] += factor * weights[i] * rows[i, j]


@helper
def _correlate(g: Array, costs: Array, nonneg: bool, held: Array, correlations: Array) -> tuple[float, float]:
    """Those of the `held` columns are 0. Returns the highest of all, and of the others."""
    highest = outside = 0.0
    for j in range(g.size):
        correlations[j] = (g[j] if nonneg else abs(g[j])) / costs[j]
    for j in held:
        highest, correlations[j] = max(highest, correlations[j]), 0.0
    for j in range(g.size):
        outside = max(outside, correlations[j])
    return max(highest, outside), outside


@helper
def _pick(correlations: Array, least: float, most: int, picked: Array) -> int:
    """Up to `most` of the highest correlations above `least`, by Hoare's selection. Returns how many."""
    count = 0
    for j in range(correlations.size):
        picked[count] = j
        count += correlations[j] > least
    low, high = 0, count - 1
    while low < most <= high:
        middle, i, j = correlations[picked[(low + high) // 2]], low, high
        while i <= j:
            while correlations[picked[i]] > middle:
                i += 1
            while correlations[picked[j]] < middle:
                j -= 1
            if i <= j:
                picked[i], picked[j], i, j = picked[j], picked[i], i + 1, j - 1
        low, high = (low, j) if most <= j else (i, high) if most >= i else (most, most)
    return min(count, most)


@helper
def _hold(M: Array, transposed: bool, indices: Array, held: int, columns: Array, gram: Array) -> None:
    """Fetch the columns at `indices` from place `held` on, and extend the Gram matrix."""
    for place in range(held, indices.size):
        for i in range(columns.shape[1]):
            columns[place, i] = M[indices[place], i] if transposed else M[i, indices[place]]
        _dots(columns[: place + 1], columns[place], gram[place])
        for other in range(place):
            gram[other, place] = gram[place, other]


@helper
def _adjoint(M: Array, transposed: bool, r: Array, g: Array) -> None:
    if transposed:
        _dots(M, r, g)
    else:
        for j in range(g.size):
            g[j] = 0.0
        _add_rows(M, r, 1.0, g)


@kernel(
    "(readonly_matrix, b1, f8[::1], b1[::1], f8[::1], f8[::1], f8[::1], f8[:, ::1], UniTuple(f8, 8))", allocates=True
)
def rounds(
    M: Array, transposed: bool, costs: Array, nonneg: Array, x: Array, r: Array, g: Array, log: Array, settings: Floats
) -> int:
    """Move x = 0, with its r and g, towards the level. M is D or its transpose.

    Each round writes f, ‖x‖₁, the best correlation and its multiplications beside Dᵀr to a row of `log`. Returns their
    number, once no column is missing, `log` or the store of columns is full, the work is spent, or the normal equations
    fail.
    """
    sigma, stage, growth, fewest, enter, kkt_tol, noise, ridge = settings
    m, n, held, count, work, floor, lam = r.size, x.size, 0, 0, _WORK, math.inf, 0.0
    least = 0.0
    indices, correlations = np.empty(n + 1, np.intp), np.empty(n)  # `_pick` writes one place beyond its count
    room = min(n, int(_ROOM * m + fewest))
    columns, gram = np.empty((room, m)), np.empty((room, room))
    polar, best = _correlate(g, costs, nonneg[0], indices[:0], correlations)
    for done in range(len(log)):
        rho, reached, floor = math.sqrt(dot(r, r)), lam > floor, min(floor, stage * best)
        if work < 0 or best == 0 or (reached and (polar if least else best) <= lam * (1 + kkt_tol)):
            return done
        lam = lam if reached else max(min(polar * sigma / rho, best), floor)
        least = 0.0 if reached else enter * lam  # on the way, held columns with a lower correlation sit out too
        total = held + _pick(correlations, enter * lam, int(max(growth * count, fewest)), indices[held:])
        if total > room:
            return done
        _hold(M, transposed, indices[:total], held, columns, gram)
        extending, held = (total * (total + 1) - held * (held + 1)) / 2 * m, total

        given, table, T = np.empty((3, held)), np.empty((ROWS, held)), np.empty((held, held))
        for place, j in enumerate(indices[:held]):
            given[0, place], given[1, place], given[2, place] = x[j], g[j], costs[j]
        vectors, excess = (given[0], given[1], given[2], correlations[:0], nonneg), (rho - sigma) * (rho + sigma) / 2
        arguments = math.inf, floor, lam, least or -math.inf, kkt_tol, noise * rho, ridge, _WORK
        outcome, (_, count, _, _), lam, _, pivoting = pivot(
            gram, T, table, vectors, (0, 0, 0, excess), arguments, False
        )
        if outcome != OPTIMAL:
            return done
        norm = 0.0
        for place, j in enumerate(indices[:held]):
            x[j], norm = table[-2, place], norm + costs[j] * abs(table[-2, place])
        _add_rows(columns, table[-1], -1.0, r)
        _adjoint(M, transposed, r, g)
        polar, best = _correlate(g, costs, nonneg[0], indices[:held], correlations)
        log[done, 0], log[done, 1], log[done, 2] = dot(r, r) / 2, norm, polar
        log[done, 3] = extending + pivoting + held * m
        work -= m * n + log[done, 3]
    return len(log)
