"""Limits that strike at any moment. The clock is one that products advance, so nothing here is timed."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator

from rfbench import solve, solve_tau
from rfbench.solver.inner.engines import block
from rfbench.solver.model import progress
from tests.oracles import LOSSES, METHODS, assert_promise, planted, rho

FEW = 6  # products: the checks before and after the search always finish


@pytest.fixture
def ticking(monkeypatch):
    """Makes an operator of a matrix, whose products take a second each."""
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(perf_counter=lambda: clock.now))

    def product(M, v):
        clock.now += 1
        return M @ v

    def operator(A):
        clock.now = 0
        return LinearOperator(A.shape, lambda x: product(A, x), lambda w: product(A.T, w), dtype=float)

    return operator


def with_outliers(seed):
    D, y, x = planted(seed, 60, 150, 8, noise=0.02)
    y[:4] += 20
    return D, y, x


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("seed", range(12))
def test_time_runs_out_at_any_moment(ticking, seed, loss):
    A, y, x = with_outliers(seed)
    sigma, method = rho(loss, y - A @ x) / 3, METHODS[seed % 5] if seed > 5 else "auto"
    options = {"loss": loss, "method": method, "inner": "spg" if seed % 4 == 3 else "auto"}
    whole = solve(ticking(A), y, sigma, max_seconds=1500, **options).matvecs
    ranks = []
    for limit in np.sort(np.random.default_rng(seed).uniform(0, 1, 5) ** 2 * whole):
        result = solve(ticking(A), y, sigma, max_seconds=limit, **options)
        assert result.seconds <= limit + FEW
        assert result.rho == pytest.approx(rho(loss, y - A @ result.x), abs=1e-12)
        if result.success:
            assert_promise(result, A, y, sigma, loss)
        else:
            assert result.status == "time_limit" or limit > whole - FEW
        ranks.append((max(result.rho / sigma - 1 - 2e-6, 0), result.norm1))
    assert ranks == sorted(ranks, reverse=True)  # more time never gives a worse point


@pytest.mark.parametrize("method", ["auto", "illinois"])
@pytest.mark.parametrize("loss", LOSSES)
def test_a_little_time_gives_more_than_zero(ticking, loss, method):
    A, y, x = with_outliers(0)
    result = solve(ticking(A), y, rho(loss, y - A @ x) / 3, loss=loss, method=method, max_seconds=25)
    assert result.status == "time_limit"
    assert rho(loss, y - A @ result.x) < 0.95 * rho(loss, y)


@pytest.mark.parametrize("loss", LOSSES)
def test_time_runs_out_in_a_ball(ticking, loss):
    A, y, x = with_outliers(1)
    tau, misfits = np.abs(x).sum(), [rho(loss, y)]
    for limit in (0, 10, 20, 40, 80, 300):
        result = solve_tau(ticking(A), y, tau, loss=loss, max_seconds=limit)
        assert result.seconds <= limit + FEW
        assert np.abs(result.x).sum() <= tau * (1 + 1e-9)
        assert result.rho <= misfits[-1] * (1 + 1e-6)
        misfits.append(rho(loss, y - A @ result.x))
    assert misfits[3] < 0.9 * misfits[0]


@pytest.mark.parametrize("limit", range(20, 200, 30))
def test_time_runs_out_within_a_gram_matrix_of_fetched_columns(ticking, limit, monkeypatch):
    monkeypatch.setattr(block, "_MOST_STORED", 0)
    D, y, _ = planted(D=np.tri(400), k=30, noise=0.01)
    result = solve(ticking(D), y, 0.005 * np.linalg.norm(y), max_seconds=limit)
    assert result.status == "time_limit"
    assert limit < result.seconds <= limit + FEW
