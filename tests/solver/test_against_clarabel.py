import itertools
from unittest import mock

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from sklearn.datasets import load_breast_cancer, load_diabetes

import rfbench
from rfbench import Huber, LeastSquares
from rfbench.solver.inner.engines.active_set import huber
from tests.oracles import CONVEX, METHODS, assert_promise, clarabel, planted, rho


def check(D, y, sigma, loss, container=np.asarray, weights=None, nonneg=False, **options):
    result = rfbench.solve(container(D), y, sigma, loss=loss, weights=weights, nonneg=nonneg, **options)
    assert_promise(result, D, y, sigma, loss, weights, nonneg)
    assert result.norm1 == pytest.approx(clarabel(D, y, sigma, loss, weights, nonneg), rel=1e-5)


@pytest.mark.parametrize("inner", ["auto", "spg"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("loss", CONVEX)
def test_every_method(loss, method, inner):
    D, y, _ = planted(noise=0.05)
    check(D, y, 0.1 * rho(loss, y), loss, method=method, inner=inner)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array, aslinearoperator])
@pytest.mark.parametrize(
    ("loss", "dtype", "weighted", "nonneg"), list(itertools.product(CONVEX, [float, complex], [0, 1], [False, True]))
)
def test_options_combine(loss, dtype, weighted, nonneg, container):
    D, noisy, x = planted(3, noise=0.02, dtype=dtype)
    y = noisy - D @ x + D @ np.abs(x)
    weights = np.random.default_rng(0).uniform(0.2, 5, 80) if weighted else None
    check(D, y, 0.1 * rho(loss, y), loss, container, weights, nonneg)


def hard_matrix(kind):
    rng, t = np.random.default_rng(5), np.arange(120)
    return {
        "running sum": np.tri(120),
        "smooth kernel": np.exp(-((t[:, None] - t) ** 2) / 32),
        "coherent": np.cos(np.pi * np.outer(t[:30] + 0.5, t) / 120),
        "correlated": 0.05 * rng.standard_normal((40, 120)) + rng.standard_normal((40, 1)),
        "rank-deficient": rng.standard_normal((50, 12)) @ rng.standard_normal((12, 120)),
        "spread": rng.standard_normal((40, 120)) * np.geomspace(1e-3, 1e3, 120),
    }[kind]


@pytest.mark.parametrize("ratio", [0.5, 0.05, 0.005])
@pytest.mark.parametrize("kind", ["running sum", "smooth kernel", "coherent", "correlated", "rank-deficient", "spread"])
def test_badly_conditioned(kind, ratio):
    D, y, _ = planted(k=6, noise=1e-3, D=hard_matrix(kind))
    for loss in (LeastSquares(), Huber(0.01 * np.abs(y).mean())):
        check(D, y, ratio * rho(loss, y), loss)


@pytest.mark.parametrize("loss", CONVEX)
@pytest.mark.parametrize("kind", ["running sum", "correlated", "rank-deficient"])
def test_basis_pursuit(kind, loss):
    D, y, _ = planted(k=15, D=hard_matrix(kind))
    check(D, y, 0, loss)


@pytest.mark.parametrize("share", [0.5, 0.05, 0.005])
@pytest.mark.parametrize("load", [load_breast_cancer, lambda **o: load_diabetes(scaled=False, **o)])
def test_real_regression_data(load, share):
    D, y = load(return_X_y=True)
    least = np.linalg.norm(y - D @ np.linalg.lstsq(D, y)[0])
    check(D, y, least + share * (np.linalg.norm(y) - least), LeastSquares())


@pytest.mark.parametrize("inner", ["auto", "spg"])
@pytest.mark.parametrize("loss", CONVEX)
def test_frontier_in_any_order(loss, inner):
    D, y, x = planted(noise=0.05)
    taus = np.abs(x).sum() * np.array([0.9, 0, 0.3, 0.6, 20])
    for tau, result in zip(taus, rfbench.frontier(D, y, taus, loss=loss, inner=inner), strict=True):
        least = clarabel(D, y, loss=loss, tau=tau)
        assert result.success
        assert np.abs(result.x).sum() <= tau * (1 + 1e-9)
        assert rho(loss, y - D @ result.x) == pytest.approx(least, rel=1e-5, abs=1e-7)
        assert result.lower_bound <= least * (1 + 1e-7) + 1e-8


def test_solve_tau_with_identity_is_the_projection():
    result = rfbench.solve_tau(np.eye(3), [3, -2, 0.5], 3)
    np.testing.assert_allclose(result.x, [2, -1, 0], atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("loss", CONVEX)
@pytest.mark.parametrize("nonneg", [False, True])
def test_unreachable_sigma_reports_the_least_misfit(loss, method, nonneg):
    D, y, _ = planted(m=40, n=8, noise=0.3)
    least = clarabel(D, y, loss=loss, nonneg=nonneg)
    result = rfbench.solve(D, y, 0.9 * least, loss=loss, method=method, nonneg=nonneg)
    assert result.status == "infeasible"
    assert result.rho == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_hubers_loss_as_a_lasso(seed):
    """With so few rows, each gets a column."""
    rng, (D, y, _) = np.random.default_rng(seed), planted(seed, k=12, noise=0.05, D=hard_matrix("correlated"))
    y[:3] += rng.choice([-5, 5], 3)
    loss, weights = Huber(10 ** rng.uniform(-3, 0)), rng.uniform(0.2, 5, 120) if seed % 2 else None
    with mock.patch.object(huber, "minimum", wraps=huber.minimum) as minimum:
        check(D, y, rng.choice([0.3, 0.03, 0.003]) * rho(loss, y), loss, weights=weights)
    assert minimum.called


@pytest.mark.parametrize("method", ["auto", "illinois"])
@pytest.mark.parametrize("seed", range(6))
def test_a_straight_piece_of_hubers_curve_takes_no_more_work_at_a_tight_tolerance(seed, method):
    """Without noise, each jump of a staircase leaves rows beyond δ whose unit vectors span one of its columns."""
    rng, D, loss = np.random.default_rng(seed), np.tri(200), Huber(0.005)
    y = D[:, rng.choice(200, 8)] @ rng.normal(0, 3, 8)
    sigma = 0.01 * rho(loss, y)
    loose, tight = (rfbench.solve(D, y, sigma, loss=loss, method=method, tol=tol) for tol in (1e-5, 1e-10))
    assert tight.success
    assert tight.norm1 == pytest.approx(clarabel(D, y, sigma, loss=loss), rel=1e-6)
    assert tight.work < 2 * loose.work
