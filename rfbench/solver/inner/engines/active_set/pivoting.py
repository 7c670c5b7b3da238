"""The compiled kernel: an active-set method for min ½·dᵀHd − gᵀd + λ·Σ cⱼ|zⱼ + dⱼ|, with λ set by a target.

It is Lawson and Hanson's NNLS (1974, chapter 23) with signs, as in Osborne, Presnell and Turlach (2000). The first k
unknowns are the face, and T holds the first k rows of H's Cholesky factor, so a pivot costs a pass over those.
On a face z is affine in λ, which gives the λ that meets the target in closed form. Each pivot lowers
‖z‖₁ + (f − level)₊/floor, or else f + floor·‖z‖₁ inside the ball τ, so no face comes twice.
"""

import math

import numpy as np

from rfbench.solver.inner.engines.compiled import Floats, helper, kernel
from rfbench.solver.model.arrays import Array
from rfbench.solver.tolerances import LAST_DIGITS, TINY_SQUARE

# `table` has a column for each unknown. Its last two rows are the caller's answer.
# The step is kept by itself: one too small to change z still corrects the residual, and so the dual point.
_VALUE, _DESCENT, _COST, _NOISE, _STEP, PLACE, _SIGN, _PER_LAMBDA, _SQUARE, _TWO_SIDED = range(10)
_MOVING = 10  # these rows move with T's columns. _DESCENT becomes that at the face's optimum for λ = 0
_U, _V, _D, _NEW_VALUE, _NEW_STEP = range(_MOVING, 15)  # with R the face's triangle: u = R⁻ᵀg, v = R⁻ᵀ(c·sign)
ROWS = 15

OPTIMAL, PAUSED, INDEFINITE = range(3)
Vectors = tuple[Array, ...]
State = tuple[int, int, int, float]  # the rows of T that are ready, k and n, all 0 at first; and f − level, or inf

_PANEL = 16  # rows that are factorised together, so that the earlier ones are read from memory once for all
_LEAST_SHARE = 1e-6  # so that a few duplicates do not decide the mean
_INSIDE = 1 + LAST_DIGITS  # τ may be a small difference of large norms, whose rounding must not lead out of the ball


@helper
def _axpy(alpha: float, x: Array, y: Array) -> None:
    for i in range(x.size):
        y[i] += alpha * x[i]


@helper
def dot(x: Array, y: Array) -> float:
    total = 0.0
    for i in range(x.size):
        total += x[i] * y[i]
    return total


@helper
def _swap_columns(a: Array, rows: int, i: int, j: int) -> None:
    for row in range(rows):
        a[row, i], a[row, j] = a[row, j], a[row, i]


@helper
def _eliminate_four(T: Array, first: int, i: int, n: int) -> None:
    """Subtract four rows from row i in one pass."""
    a, b, c, d, row = T[first, i:n], T[first + 1, i:n], T[first + 2, i:n], T[first + 3, i:n], T[i, i:n]
    a0, b0, c0, d0 = a[0], b[0], c[0], d[0]
    for j in range(row.size):
        row[j] -= a0 * a[j] + b0 * b[j] + c0 * c[j] + d0 * d[j]


@helper
def _factorise(H: Array, T: Array, table: Array, start: int, stop: int, n: int, ridge: float) -> bool:
    """Rows `start` to `stop` of the Cholesky factor, given those above. False if H is not positive definite."""
    places = table[PLACE]
    for i in range(start, stop):
        source, row, at = H[int(places[i])], T[i, i:n], places[i:n]
        for j in range(row.size):
            row[j] = source[np.uint32(np.int32(at[j]))]  # unsigned, which saves the test for a negative index
        row[0] = row[0] * (1 + ridge) + TINY_SQUARE
    fours = start - start % 4
    for first in range(0, fours, 4):
        for i in range(start, stop):
            _eliminate_four(T, first, i, n)
    for i in range(start, stop):
        for above in range(fours, i):
            _axpy(-T[above, i], T[above, i:n], T[i, i:n])
        row = T[i, i:n]
        if not row[0] > abs(H[int(places[i]), int(places[i])]) * ridge / 4:
            return False
        scale = 1 / math.sqrt(row[0])
        for j in range(row.size):
            row[j] *= scale
    return True


@helper
def _reflect(T: Array, overlaps: Array, k: int) -> None:
    """Row k of the factor, if T is a whole square root of H: clear its column k below by Householder's reflection."""
    square = 0.0
    for i in range(k, len(T)):
        square += T[i, k] ** 2
    diagonal = -math.copysign(math.sqrt(square), T[k, k])
    T[k, k] -= diagonal  # the column now is the mirror's normal
    for j in range(overlaps.size):
        overlaps[j] = 0.0
    for i in range(k, len(T)):
        _axpy(T[i, k] / (diagonal * T[k, k]), T[i, k + 1 :], overlaps)
    for i in range(k, len(T)):
        _axpy(T[i, k], overlaps, T[i, k + 1 :])
        T[i, k] = 0.0
    T[k, k] = diagonal


@helper
def _move_row(T: Array, table: Array, i: int, start: int, n: int, side: float) -> None:
    """Update the prices of the unknowns from `start` on, as row i joins the face (`side` = 1) or leaves it (−1)."""
    row, u, v = T[i, start:n], side * table[_U, i], side * table[_V, i]
    descent, per_lambda, square = table[_DESCENT, start:n], table[_PER_LAMBDA, start:n], table[_SQUARE, start:n]
    for j in range(row.size):
        descent[j] -= u * row[j]
        per_lambda[j] += v * row[j]
        square[j] = max(square[j] - side * row[j] * row[j], LAST_DIGITS * square[j])


@helper
def _join(T: Array, table: Array, i: int, n: int) -> None:
    """One step of the forward substitutions for u and v."""
    table[_U, i] = table[_DESCENT, i] / T[i, i]
    table[_V, i] = (table[_COST, i] * table[_SIGN, i] - table[_PER_LAMBDA, i]) / T[i, i]
    _move_row(T, table, i, i + 1, n, 1.0)


@helper
def _rotate_left(row: Array) -> None:
    first = row[0]
    for j in range(row.size - 1):
        row[j] = row[j + 1]
    row[row.size - 1] = first


@helper
def _drop(T: Array, table: Array, j: int, k: int, n: int) -> None:
    """Move unknown j to the face's last place, and restore the triangle by Givens rotations."""
    last, u, v = k - 1, table[_U], table[_V]
    for row in range(_MOVING):
        _rotate_left(table[row, j:k])
    for i in range(j + 1):
        _rotate_left(T[i, j:k])
    for i in range(j, last):
        T[i + 1, i] = 0.0
        _rotate_left(T[i + 1, i:k])
        upper, lower = T[i, i:n], T[i + 1, i:n]
        size = math.sqrt(upper[0] ** 2 + lower[0] ** 2)
        cos, sin = upper[0] / size, lower[0] / size
        for column in range(upper.size):
            a, b = upper[column], lower[column]
            upper[column], lower[column] = cos * a + sin * b, cos * b - sin * a
        lower[0] = 0.0
        u[i], u[i + 1] = cos * u[i] + sin * u[i + 1], cos * u[i + 1] - sin * u[i]
        v[i], v[i + 1] = cos * v[i] + sin * v[i + 1], cos * v[i + 1] - sin * v[i]
    table[_STEP, last] -= table[_VALUE, last]
    table[_VALUE, last] = table[_DESCENT, last] = table[_SQUARE, last] = 0.0
    table[_PER_LAMBDA, last] = table[_COST, last] * table[_SIGN, last]
    _move_row(T, table, last, last, n, -1.0)


@helper
def _multiplier(table: Array, k: int, excess: float, tau: float, floor: float) -> float:
    """On the face, f(λ) = f(0) + ½λ²‖v‖² and ‖z(λ)‖₁ = ‖z(0)‖₁ − λ‖v‖²."""
    squares, sensitivity, norm = 0.0, 0.0, 0.0
    for i in range(k):
        u, v = table[_U, i], table[_V, i]
        squares, sensitivity = squares + u * u, sensitivity + v * v
        norm += u * v + table[_COST, i] * abs(table[_VALUE, i])
    if sensitivity == 0:
        return floor
    return max(
        floor, math.sqrt(max(squares - 2 * excess, 0.0)) / math.sqrt(sensitivity), (norm * _INSIDE - tau) / sensitivity
    )


@helper
def _advance(T: Array, table: Array, k: int, lam: float) -> tuple[float, int]:
    """Step towards the face's optimum as far as the signs allow. Returns the change in f, and what blocks, or −1."""
    u, v, d = table[_U], table[_V], table[_D]
    alpha, blocking, change = 1.0, -1, 0.0
    for i in range(k - 1, -1, -1):
        d[i] = (u[i] - lam * v[i] - dot(T[i, i + 1 : k], d[i + 1 : k])) / T[i, i]
        fall, size = -d[i] * table[_SIGN, i], abs(table[_VALUE, i])
        if alpha * fall > size and (table[_COST, i] > 0 or not table[_TWO_SIDED, i]):
            alpha, blocking = size / fall, i
    for i in range(k):
        table[_VALUE, i] += alpha * d[i]
        table[_STEP, i] += alpha * d[i]
        step = alpha * (u[i] - lam * v[i])
        change += step * (step / 2 - u[i])
        u[i] -= step
    return change, blocking


@helper
def _first_largest(gains: Array) -> int:
    """Its place, or −1 if all are 0. Numbers that are not negative sort as their bits do, and those on vector units."""
    best, first = 0, gains.size
    for j in range(gains.size):
        best = max(best, int(np.float64(gains[j]).view(np.int64)))
    for j in range(gains.size):
        first = min(first, j if np.float64(gains[j]).view(np.int64) == best else gains.size)
    return first if best else -1


@helper
def _steepest(table: Array, k: int, n: int, bound: float, lam: float) -> int:
    """The unknown whose entry promises the most (steepest edge: Goldfarb and Reid, 1977), or −1."""
    base, per_lambda, two_sided = table[_DESCENT, k:n], table[_PER_LAMBDA, k:n], table[_TWO_SIDED, k:n]
    costs, noise, squares, gains = table[_COST, k:n], table[_NOISE, k:n], table[_SQUARE, k:n], table[_D, k:n]
    for j in range(gains.size):  # without a branch, so that it runs on vector units
        descent = base[j] + lam * per_lambda[j]
        violation = max(max(descent, -descent * two_sided[j]) - bound * costs[j] - noise[j], 0.0)
        gains[j] = violation * (violation / (squares[j] + TINY_SQUARE))
    entering = _first_largest(gains)
    if entering < 0:
        return -1
    table[_SIGN, k + entering] = math.copysign(1.0, base[entering] + lam * per_lambda[entering])
    return k + entering


@helper
def fill(H: Array, table: Array, vectors: Vectors, noise: float) -> None:
    z, g, costs, lengths, one_sided = vectors
    for j in range(z.size):
        table[_TWO_SIDED, j] = not one_sided[min(j, one_sided.size - 1)]
        table[_VALUE, j], table[_DESCENT, j], table[_COST, j] = z[j], g[j], costs[j] if costs.size else 1.0
        table[_NOISE, j] = noise * (lengths[j] if lengths.size else math.sqrt(H[j, j]))
        table[PLACE, j], table[_SQUARE, j], table[_SIGN, j] = j, abs(H[j, j]), math.copysign(1.0, z[j])
        table[_STEP, j] = table[_PER_LAMBDA, j] = table[_NEW_VALUE, j] = table[_NEW_STEP, j] = 0.0


@helper
def refill(blank: Array, table: Array, g: Array, noise: float) -> None:
    """`fill` for z = 0, but sooner: from a table that was filled with a noise of 1."""
    for row in range(_MOVING):
        source, target = g if row == _DESCENT else blank[row], table[row]
        factor = noise if row == _NOISE else 1.0
        for j in range(g.size):
            target[j] = factor * source[j]


@helper
def _arrange(table: Array, least_correlation: float, lam: float) -> tuple[int, int]:
    """Bring the face to the front, and behind it the unknowns that reach `least_correlation`. Returns k and n."""
    k = n = 0
    for j in range(table.shape[1]):
        value, descent, cost = table[_VALUE, j], table[_DESCENT, j], table[_COST, j]
        two_sided = table[_TWO_SIDED, j]
        if value != 0 or cost == 0 or (abs(descent) if two_sided else descent) >= least_correlation * cost:
            _swap_columns(table, _MOVING, n, j)
            n += 1
        if value != 0 or (cost == 0 and two_sided):
            _swap_columns(table, _MOVING, k, n - 1)
            # A long column's gradient is mostly rounding. It must not exceed λc, so it aims that far below.
            table[_DESCENT, k] += math.copysign(min(table[_NOISE, k], lam * cost), value)
            k += 1
    return k, n


@helper
def _begin(H: Array, T: Array, table: Array, start: int, k: int, n: int, settings: Floats, is_factorised: bool) -> int:
    """Go on factorising the first face, unless the caller has.

    Returns the rows that are done when the work is spent, or −1 if H is not positive definite there.
    """
    ridge, work = settings[-2], settings[-1]
    while start < k and work > 0:
        stop = min(start + _PANEL, k)
        if not is_factorised and not _factorise(H, T, table, start, stop, n, ridge):
            return -1
        for i in range(start, stop):
            _join(T, table, i, n)
        start, work = stop, work - start * (n - start) * _PANEL / 4
    return start


@helper
def _cholesky_work(k: int, n: int) -> float:
    """Σ i·(n − i) over the first k rows."""
    return k * k * (n / 2 - k / 3)


@helper
def _add(H: Array, T: Array, table: Array, j: int, k: int, n: int, ridge: float) -> bool:
    _swap_columns(table, _MOVING, k, j)
    _swap_columns(T, k if ridge else n, k, j)
    if not ridge:
        _reflect(T, table[_D, k + 1 :], k)
    elif not _factorise(H, T, table, k, k + 1, n, ridge):
        return False
    _join(T, table, k, n)
    return True


@helper
def _report(H: Array, T: Array, table: Array, k: int, n: int) -> float:
    """Write the answer. Returns the mean share of a column's square that is outside the span of the face before it."""
    logs = 0.0
    for j in range(n):
        place = int(table[PLACE, j])
        table[_NEW_VALUE, place], table[_NEW_STEP, place] = table[_VALUE, j], table[_STEP, j]
        outside = T[j, j] ** 2 if j < k else table[_SQUARE, j]
        logs += math.log(max(outside / (abs(H[place, place]) + TINY_SQUARE), _LEAST_SHARE))
    return math.exp(logs / max(n, 1))


@helper
def descend(
    H: Array, T: Array, table: Array, k: int, n: int, excess: float, settings: Floats
) -> tuple[int, int, float, float, float]:
    """The pivots of `pivot`. Returns the outcome, k, `excess`, λ and the multiplications."""
    tau, floor, lam, _, kkt_tol, _, ridge, work = settings
    outcome, entered = PAUSED, False
    while work > 0 and outcome == PAUSED:
        work -= (k + 1) * (n + 1)
        lam = _multiplier(table, k, excess, tau, floor)
        change, blocking = _advance(T, table, k, lam)
        excess += change
        if blocking >= 0:
            if entered and blocking == k - 1 and table[_VALUE, blocking] == 0:  # it came in on rounding alone
                table[_NOISE, blocking] = math.inf
            _drop(T, table, blocking, k, n)
            k, entered = k - 1, False
            continue
        entering = _steepest(table, k, n, lam * (1 + kkt_tol), lam)
        if entering < 0:
            outcome = OPTIMAL
        elif _add(H, T, table, entering, k, n, ridge):
            k, entered = k + 1, True
        else:
            outcome = INDEFINITE
    return outcome, k, excess, lam, settings[-1] - work


@helper
def write_face(table: Array, k: int, z: Array) -> None:
    for i in range(k):
        z[int(table[PLACE, i])] = table[_VALUE, i]


@kernel(
    "(f8[:, ::1], f8[:, ::1], f8[:, ::1], Tuple((f8[::1], f8[::1], f8[::1], f8[::1], b1[::1])), "
    "Tuple((i8, i8, i8, f8)), UniTuple(f8, 8), b1)"
)
def pivot(
    H: Array, T: Array, table: Array, vectors: Vectors, state: State, settings: Floats, is_factorised: bool
) -> tuple[int, State, float, float, float]:
    """Pivot until z is optimal, or a share of the work is done.

    `settings` are `quadratic.PivotSettings`, the ridge and the work.
    `vectors` are z, g, the costs (empty if all are 1), the columns' lengths (empty if they come from H), and marks on
    the unknowns that stay ≥ 0 (one mark stands for all). With a ridge of 0, T is a triangle with TᵀT = H on entry, the
    face is first, and all unknowns must take part.

    Returns the outcome, the state with which to go on after a pause, λ, the columns' independence, and the
    multiplications.
    """
    (ready, k, n, excess), (_, _, lam, least_correlation, _, noise, _, _) = state, settings
    if n == 0:
        fill(H, table, vectors, noise)
        k, n = _arrange(table, least_correlation, lam)
    before, ready = ready, _begin(H, T, table, ready, k, n, settings, is_factorised)
    factorising = 0.0 if is_factorised else _cholesky_work(max(ready, before), n) - _cholesky_work(before, n)
    if ready < k:
        return INDEFINITE if ready < 0 else PAUSED, (ready, k, n, excess), lam, 1.0, factorising
    outcome, k, excess, lam, pivoting = descend(H, T, table, k, n, excess, settings)
    return outcome, (k, k, n, excess), lam, _report(H, T, table, k, n), factorising + pivoting
