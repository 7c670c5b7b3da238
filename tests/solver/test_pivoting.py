"""The compiled kernel on its own, against the conditions for a minimum."""

import numpy as np
import pytest

from rfbench.solver.inner.engines.active_set import pivoting


def minimise(A, y, z, costs, nonneg, level=-np.inf, tau=np.inf, floor=0.0, by_qr=False, work=1e9):
    n, r = z.size, y - A @ z
    T = np.linalg.qr(np.vstack([A, 1e-10 * np.eye(n)]), "r").copy() if by_qr else np.empty((n, n))
    table, state, outcome = np.empty((pivoting.ROWS, n)), (0, 0, 0, r @ r / 2 - level), pivoting.PAUSED
    settings = tau, floor, 1.0, -np.inf, 1e-10, 1e-15, 0.0 if by_qr else 1e-13, work
    while outcome == pivoting.PAUSED:
        vectors = z, A.T @ r, costs, np.empty(0), np.atleast_1d(nonneg)
        outcome, state, lam, _, _ = pivoting.pivot(A.T @ A, T, table, vectors, state, settings, False)
    assert outcome == pivoting.OPTIMAL
    np.testing.assert_allclose(table[-1], table[-2] - z, atol=1e-12)
    return table[-2], lam


@pytest.mark.parametrize("seed", range(48))
def test_the_answer_is_stationary_and_on_target(seed):
    rng = np.random.default_rng(seed)
    m, n, nonneg = *[(40, 25), (25, 70)][seed % 2], seed % 3 == 0
    A, costs = rng.standard_normal((m, n)) + rng.standard_normal((m, 1)), rng.uniform(0.5, 2, n)
    A[:, -1] = A[:, -2]
    y = A @ (rng.random(n) * (rng.random(n) < 0.5)) + 0.01 * rng.standard_normal(m)
    start = np.where(np.arange(n) < rng.integers(20), rng.uniform(0.0 if nonneg else -1.0, 1, n), 0)
    target = [{"level": 0.01 * y @ y, "floor": 1e-6}, {"tau": 2.0, "floor": 1e-6}, {"floor": 0.5}][seed // 2 % 3]
    z, lam = minimise(A, y, start, costs, nonneg, by_qr=seed % 4 == 3, work=rng.choice([1.0, 1e9]), **target)
    r = y - A @ z
    scores = A.T @ r / costs / lam
    np.testing.assert_allclose(scores[z != 0], np.sign(z[z != 0]), atol=1e-7)
    assert (scores if nonneg else abs(scores)).max() <= 1 + 1e-7
    assert not nonneg or z.min() >= 0
    reached = {"level": r @ r / 2, "tau": costs @ abs(z), "floor": lam}
    name = next(iter(target))
    assert reached[name] == pytest.approx(target[name], rel=1e-8)


def test_an_unknown_without_cost_is_free_but_for_its_sign():
    y, costs, one_sided = np.array([3.0, -2, 0.5, -2, 0.5]), np.array([1.0, 0, 1, 0, 0]), np.arange(5) != 1
    z, _ = minimise(np.eye(5), y, np.array([0.0, 0, 0, 1, 0]), costs, one_sided, floor=1.0)
    np.testing.assert_allclose(z, [2, -2, 0, 0, 0.5], atol=1e-9)
