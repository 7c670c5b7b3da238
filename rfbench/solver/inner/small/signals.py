"""The compiled least squares of many signals on one Gram matrix. Threads run it side by side."""

import math

import numpy as np

from rfbench.solver.inner.engines.active_set.pivoting import OPTIMAL, ROWS, descend, fill, refill, write_face
from rfbench.solver.inner.engines.compiled import Floats, kernel
from rfbench.solver.model.arrays import Array

_FALL = 0.4  # of the floor under λ in a stage. In one leap, far more columns would enter only to leave again
_PADDING = 8  # n is often a power of two, and rows that far apart compete for the same lines of the cache


@kernel("(f8[:, ::1], f8[::1], b1[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], UniTuple(f8, 5))", allocates=True)
def fit_each(gram: Array, costs: Array, one_sided: Array, G: Array, levels: Array, X: Array, settings: Floats) -> None:
    """For each row g = Dᵀy of G, write the x at the level into that row of X, or leave it 0 if that fails.

    The rows of `levels` are ‖y‖, σ and the best correlation, and a last one to which the multiplications are added.
    `settings` are the kkt_tol, noise, ridge and work of `pivot`, and the most stages.
    """
    kkt_tol, noise, ridge, work, stages = settings
    n = len(gram)
    T, zeros = np.empty((n, n + _PADDING)), np.zeros(n)
    table, blank = np.empty((ROWS, n + _PADDING)), np.empty((ROWS, n))
    fill(gram, blank, (zeros, zeros, costs, zeros[:0], one_sided), 1.0)
    for signal in range(len(G)):
        rho, sigma, floor = levels[0, signal], levels[1, signal], levels[2, signal]
        k, excess = 0, (rho - sigma) * (rho + sigma) / 2
        if excess <= 0 or sigma == 0:
            continue
        refill(blank, table, G[signal], noise * rho)
        for _ in range(int(stages)):
            floor *= _FALL
            arguments = math.inf, floor, floor, 0.0, kkt_tol, 0.0, ridge, work
            outcome, k, excess, lam, pivoting = descend(gram, T, table, k, n, excess, arguments)
            levels[3, signal] += pivoting
            if outcome == OPTIMAL and lam > floor:
                write_face(table, k, X[signal])
            if outcome != OPTIMAL or lam > floor:
                break
