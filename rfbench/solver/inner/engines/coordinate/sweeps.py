"""The compiled kernel: coordinate descent on ½‖PAd‖² − gᵀd + λ·Σ cⱼ|zⱼ + dⱼ|, for a sparse A.

P projects off an orthonormal basis Q, and is never applied: v holds Ad and then QᵀAd, and B is AᵀQ. λ grows with the
norm, by a `penalty` parameter, as in the method of multipliers (Hestenes, 1969). So the sweeps themselves find λ.
They have Nesterov's momentum, which restarts when the objective rises (O'Donoghue and Candès, 2015). Each restart
shuffles them, as a fixed order can be n times slower on correlated columns (Sun and Ye, 2021).
"""

import math

from rfbench.solver.inner.engines.compiled import Floats, helper, kernel
from rfbench.solver.model.arrays import Array

_VALUE, _DESCENT, _COST, _SQUARE, _LOWEST = range(5)  # of `table`, which has a row for each unknown
_GAIN = 0.25  # of the first sweep's violation, at the least
_MULTIPLIER, _MODULUS = 48271, 2**31 - 1  # of Park and Miller's generator

Columns = tuple[Array, Array, Array, Array]  # A's values, rows and starts in CSC form; and B


@helper
def _sweep(A: Columns, table: Array, order: Array, d: Array, v: Array, lam: float, settings: Floats) -> float:
    """Returns the largest violation that it met, as a share of λ."""
    (values, rows, starts, B), (_, penalty, floor) = A, settings
    m, worst = v.size - B.shape[1], 0.0
    for j in order:
        z, descent, cost = table[j, _VALUE] + d[j], table[j, _DESCENT], table[j, _COST]
        for k in range(starts[j], starts[j + 1]):
            descent -= values[k] * v[rows[k]]
        for k in range(B.shape[1]):
            descent += B[j, k] * v[m + k]
        square = table[j, _SQUARE] + penalty * cost * cost
        u = z + descent / square
        new = max(math.copysign(max(abs(u) - max(lam, floor) * cost / square, 0.0), u), table[j, _LOWEST])
        if new != z:
            d[j], lam = new - table[j, _VALUE], lam + penalty * cost * (abs(new) - abs(z))
            worst = max(worst, abs(new - z) * square / cost if cost else 0.0)
            for k in range(starts[j], starts[j + 1]):
                v[rows[k]] += (new - z) * values[k]
            for k in range(B.shape[1]):
                v[m + k] += (new - z) * B[j, k]
    return worst / max(lam, floor)


@helper
def _growth(table: Array, d: Array) -> float:
    """Of the norm."""
    total = 0.0
    for j in range(d.size):
        total += table[j, _COST] * (abs(table[j, _VALUE] + d[j]) - abs(table[j, _VALUE]))
    return total


@helper
def _misfit(table: Array, d: Array, v: Array, m: int) -> float:
    total = 0.0
    for j in range(d.size):
        total -= table[j, _DESCENT] * d[j]
    for i in range(v.size):
        total += v[i] * v[i] * (0.5 if i < m else -0.5)
    return total


@helper
def _extrapolate(a: Array, momentum: float) -> None:
    """The rows of a are the iterate and the one before."""
    for i in range(a.shape[1]):
        a[0, i], a[1, i] = a[0, i] + momentum * (a[0, i] - a[1, i]), a[0, i]


@helper
def _shuffle(order: Array, state: int) -> int:
    for i in range(order.size - 1, 0, -1):
        state = state * _MULTIPLIER % _MODULUS
        order[i], order[state % (i + 1)] = order[state % (i + 1)], order[i]
    return state


@kernel(
    "(Tuple((f8[::1], u4[::1], u8[::1], f8[:, ::1])), f8[:, ::1], i8[::1], f8[:, ::1], f8[:, ::1], UniTuple(f8, 3), "
    "i8, i8, i8, f8)"
)
def descend(
    A: Columns,
    table: Array,
    order: Array,
    d: Array,
    v: Array,
    settings: Floats,
    start: int,
    stop: int,
    age: int,
    enough: float,
) -> tuple[float, int, int, float]:
    """The sweeps from `start` to `stop`, or until their violation is `enough`. d and v have two equal rows at first.

    `settings` are λ at d = 0, the penalty parameter and its floor. `age` counts the sweeps since the last restart.
    Returns λ, and the `start`, `age` and `enough` with which to go on. The last is 0 if no more are needed.
    """
    base, penalty, floor = settings
    state, last, lam = 1, math.inf, base
    for done in range(start, stop):
        if not age:
            state = _shuffle(order, state)
        _extrapolate(d, age / (age + 3))
        _extrapolate(v, age / (age + 3))
        worst = _sweep(A, table, order, d[0], v[0], base + penalty * _growth(table, d[0]), settings)
        growth = _growth(table, d[0])
        lam = max(base + penalty * growth, floor)
        if done == 0:  # a sweep sees less than is left after it, so it is held to its own measure too
            enough = min(enough, _GAIN * worst)
        objective = _misfit(table, d[0], v[0], v.shape[1] - A[3].shape[1]) + lam * growth
        if worst <= enough and objective <= 0:  # a step must lead down at its own λ
            return lam, done + 1, age, 0.0
        objective -= (lam - base) ** 2 / (2 * penalty) if penalty else 0.0
        age, last = age + 1 if objective < last else 0, objective
    return lam, stop, age, enough
