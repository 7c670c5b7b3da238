"""The compiled rounds of least squares on a small real array: pick columns, pivot on them, and multiply by Dᵀ.

They are the plain case of `inner/rounds.py`, whose calls into NumPy would take longer than all the arithmetic.
"""

import math

import numpy as np

from rfbench.solver.inner.engines.active_set.pivoting import OPTIMAL, ROWS, dot, pivot
from rfbench.solver.inner.engines.compiled import helper, kernel
from rfbench.solver.model.arrays import Array


@helper
def _four_dots(rows: Array, first: int, v: Array, out: Array) -> None:
    """v is read once for all four."""
    a, b, c, d = rows[first], rows[first + 1], rows[first + 2], rows[first + 3]
    sa = sb = sc = sd = 0.0
    for i in range(v.size):
        sa, sb, sc, sd = sa + a[i] * v[i], sb + b[i] * v[i], sc + c[i] * v[i], sd + d[i] * v[i]
    out[first], out[first + 1], out[first + 2], out[first + 3] = sa, sb, sc, sd


@helper
def _dots(rows: Array, count: int, v: Array, out: Array) -> None:
    for first in range(0, count - 3, 4):
        _four_dots(rows, first, v, out)
    for row in range(count - count % 4, count):
        out[row] = dot(rows[row], v)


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
def _score(g: Array, costs: Array, nonneg: bool, scores: Array) -> float:
    """Returns the highest."""
    highest = 0.0
    for j in range(g.size):
        scores[j] = (g[j] if nonneg else abs(g[j])) / (costs[j] if costs.size else 1.0)
        highest = max(highest, scores[j])
    return highest


@helper
def _best_outside(scores: Array, held: Array) -> float:
    """Also sets the scores of the `held` columns to 0."""
    for j in held:
        scores[j] = 0.0
    best = 0.0
    for j in range(scores.size):
        best = max(best, scores[j])
    return best


@helper
def _pick(scores: Array, least: float, most: int, picked: Array) -> int:
    """Up to `most` of the highest scores above `least`, by Hoare's selection. Returns how many."""
    count = 0
    for j in range(scores.size):
        picked[count] = j
        count += scores[j] > least
    low, high = 0, count - 1
    while low < most <= high:
        middle, i, j = scores[picked[(low + high) // 2]], low, high
        while i <= j:
            while scores[picked[i]] > middle:
                i += 1
            while scores[picked[j]] < middle:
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
        _dots(columns, place + 1, columns[place], gram[place])
        for other in range(place):
            gram[other, place] = gram[place, other]


@helper
def _copy(source: Array, target: Array, rows: int, columns: int) -> None:
    for i in range(rows):
        for j in range(columns):
            target[i, j] = source[i, j]


@helper
def _adjoint(M: Array, transposed: bool, r: Array, g: Array) -> None:
    if transposed:
        _dots(M, len(M), r, g)
    else:
        for j in range(g.size):
            g[j] = 0.0
        _add_rows(M, r, 1.0, g)


@kernel("(readonly_matrix, b1, f8[::1], b1, f8[::1], f8[::1], f8[::1], f8[:, ::1], UniTuple(f8, 12))", allocates=True)
def rounds(
    M: Array,
    transposed: bool,
    costs: Array,
    nonneg: bool,
    x: Array,
    r: Array,
    g: Array,
    log: Array,
    settings: tuple[float, ...],
) -> int:
    """Move x = 0, with its r and g, towards the level. M is D or its transpose; `settings` are `small.Settings`.

    Each round writes f, ‖x‖₁ and the best score to a row of `log`. Returns their number, once no column is missing,
    `log` is full, the work is spent, or the normal equations fail.
    """
    sigma, stage, fall, growth, fewest, enter, correlated, share, slack, noise, ridge, work = settings
    m, n, held, count = r.size, x.size, 0, 0
    indices, scores = np.empty(n + 1, np.intp), np.empty(n)  # `_pick` writes one place beyond its count
    columns, gram, none = np.empty((0, m)), np.empty((0, 0)), np.empty(0)
    one_sided = np.empty(1, np.bool_)
    one_sided[0] = nonneg
    floor, lam, independence, polar = math.inf, 0.0, 1.0, _score(g, costs, nonneg, scores)
    for done in range(len(log)):
        best, rho = _best_outside(scores, indices[:held]), math.sqrt(dot(r, r))
        reached, floor = lam > floor, min(fall * floor, stage * best)
        if work < 0 or best == 0 or (reached and best <= lam * (1 + slack)):
            return done
        if not reached:
            lam = max((share if independence < correlated else 1.0) * min(polar * sigma / rho, best), floor)
        total = held + _pick(scores, enter * lam, int(max(growth * count, fewest)), indices[held:])
        if total > len(columns):
            old_columns, old_gram, size = columns, gram, min(2 * total, n)
            columns, gram = np.empty((size, m)), np.empty((size, size))
            _copy(old_columns, columns, held, m)
            _copy(old_gram, gram, held, held)
        _hold(M, transposed, indices[:total], held, columns, gram)
        work, held = work - m * n - (total - held) * total * (m + count), total

        given, table = np.empty((3, held)), np.empty((ROWS, held))
        for place in range(held):
            j = indices[place]
            given[0, place], given[1, place], given[2, place] = x[j], g[j], costs[j] if costs.size else 1.0
        excess, T = (rho - sigma) * (rho + sigma) / 2, np.empty((held, held))
        arguments = math.inf, floor, lam, -math.inf, slack, noise * rho, ridge, settings[-1]
        found = pivot(gram, T, table, given[0], given[1], given[2], none, one_sided, 0, 0, 0, excess, arguments)
        outcome, _, count, _, _, lam, independence = found
        if outcome != OPTIMAL:
            return done
        norm = 0.0
        for place in range(held):
            x[indices[place]] = table[-2, place]
            norm += given[2, place] * abs(table[-2, place])
        _add_rows(columns, table[-1], -1.0, r)
        _adjoint(M, transposed, r, g)
        polar = _score(g, costs, nonneg, scores)
        log[done, 0], log[done, 1], log[done, 2] = dot(r, r) / 2, norm, polar
    return len(log)
