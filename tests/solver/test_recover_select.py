"""`select` against least squares that is told the support, and against the truth."""

import numpy as np
import pylops
import pytest
from scipy import linalg

from rfbench import recover, toolkit
from tests.models import FORMS
from tests.oracles import normal
from tests.solver.test_recover import spoiled
from tests.solver.test_recover_hard import sparse_x, staircase
from tests.solver.test_selection import slow_noise


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("dtype", [float, complex])
def test_it_is_least_squares_on_the_support_and_the_good_rows(dtype, form):
    D, y, x, bad = spoiled(1, "shifted", 0.1, dtype=dtype)
    yerr, on = np.random.default_rng(0).uniform(1, 1.5, len(y)), x != 0
    found = recover(FORMS[form](D), y + 4, select=True, intercept=True, yerr=yerr)
    np.testing.assert_array_equal(found.outliers, bad)
    A, b = (np.c_[D[:, on], np.ones(len(y))] / yerr[:, None])[~bad], ((y + 4) / yerr)[~bad]
    values, squares = np.linalg.lstsq(A, b)[:2]
    noise = np.sqrt(squares[0] / (len(b) - A.shape[1]))
    np.testing.assert_array_equal(found.x != 0, on)
    np.testing.assert_allclose([*found.x[on], found.intercept], values, rtol=1e-8)
    np.testing.assert_allclose(found.stderr[on], noise * np.linalg.inv(A.conj().T @ A).diagonal().real[:-1] ** 0.5)
    assert (found.noise, found.stderr[~on].any()) == (pytest.approx(noise), False)


def test_the_result_stays_that_of_the_l1_problem():
    D, y, *_ = spoiled(0)
    plain, found = recover(D, y), recover(D, y, select=True)
    np.testing.assert_array_equal(found.result.x, plain.x)
    assert (found.sigma, plain.stderr) == (plain.sigma, None)


@pytest.mark.parametrize("correlation", [0, 0.8])
def test_the_support_is_exact_and_the_errors_cover(correlation):
    exact, covered = 0, []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        D, x = normal(rng, 150, 200).cumsum(axis=0) / 10 + normal(rng, 150, 200), sparse_x(rng, 200, 6)
        found = recover(D, D @ x + 0.2 * slow_noise(rng, 150, correlation), select=True)
        exact += np.array_equal(found.x != 0, x != 0)
        covered += list((np.abs(found.x - x) <= 2 * found.stderr)[x != 0])
    assert exact >= 18
    assert 0.9 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize("seed", range(4))
def test_the_order_of_independent_rows_does_not_matter(seed):
    D, y, *_ = spoiled(seed, share=0.1)
    order = np.random.default_rng(seed).permutation(len(y))
    np.testing.assert_allclose(recover(D[order], y[order], select=True).x, recover(D, y, select=True).x, rtol=1e-6)


@pytest.mark.parametrize("gaps", [0, 0.2])
@pytest.mark.parametrize("correlation", [0, 0.6, 0.9])
@pytest.mark.parametrize("seed", range(3))
def test_three_steps_under_slow_noise(seed, correlation, gaps):
    D, y, x = staircase(seed, correlation)
    seen = np.random.default_rng(seed).random(600) >= gaps
    found = recover(D, np.ma.array(y, mask=~seen), intercept=True, select=True)
    steps = np.flatnonzero(found.x)
    assert steps == pytest.approx(np.flatnonzero(x), abs=3)
    assert found.noise == pytest.approx(1, rel=0.3)
    # Generalised least squares, if it is told the correlation.
    A = np.arange(600)[seen, None] >= np.r_[steps, 0]
    correlations = linalg.toeplitz(correlation ** np.arange(600))[np.ix_(seen, seen)]
    told = np.linalg.inv(A.T @ np.linalg.solve(correlations, A)).diagonal()[:3] ** 0.5
    assert found.stderr[steps] == pytest.approx(told, rel=0.35)


def test_groups_signs_and_free_entries():
    rng = np.random.default_rng(0)
    D, x, groups = normal(rng, 120, 90), np.zeros(90), np.arange(90) // 3
    x[[9, 10, 11, 30, 31]] = 1, 2, 0.5, 1, 1
    y = D @ x + 0.1 * normal(rng, 120)
    found = recover(D, y, select=True, groups=groups, weights=np.arange(30) != 20)
    assert list(np.flatnonzero(found.x)) == list(np.flatnonzero(found.stderr)) == [9, 10, 11, 30, 31, 32, 60, 61, 62]
    found = recover(D, y - 0.05 * D[:, 32], select=True, groups=groups, nonneg=True)
    assert list(np.flatnonzero(found.x > 0)) == list(np.flatnonzero(found.x)) == [9, 10, 11, 30, 31]


@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_dense_x_is_not_taken_for_noise(noise):
    rng = np.random.default_rng(0)
    D, x = normal(rng, 60, 50), sparse_x(rng, 50, 48)
    np.testing.assert_array_equal(recover(D, D @ x + noise * normal(rng, 60), select=True).x != 0, x != 0)


def test_noise_alone_leaves_nothing():
    D, y, _ = staircase(0, 0.9)
    found = recover(D, slow_noise(np.random.default_rng(1), len(y), 0.9), intercept=True, select=True)
    assert (found.x.any(), found.stderr.any()) == (False, False)
    assert "no nonzero stands clear" in found.result.message


def test_pictures_and_single_precision():
    rng, x = np.random.default_rng(0), np.zeros((16, 16), "f")
    x[[0, 2, 5], [1, 3, 0]] = 5
    D = pylops.signalprocessing.DCT(x.shape, dtype="float32").H @ pylops.Identity(x.shape, dtype="float32")
    found = recover(D, (D @ x + 0.05 * normal(rng, 16, 16)).astype("f"), select=True)
    assert (found.x.dtype, found.stderr.shape) == (np.float32, x.shape)
    np.testing.assert_array_equal(found.x != 0, x != 0)
    assert found.stderr[x != 0] == pytest.approx(0.05, rel=0.15)


def test_it_says_if_there_are_too_many_to_examine(monkeypatch):
    monkeypatch.setattr("rfbench.solver.recovering.refit._MOST", 20)
    rng, D = np.random.default_rng(0), toolkit.on_arrays((300, 300), toolkit.idct, toolkit.dct)
    found = recover(D, D @ sparse_x(rng, 300, 30) + 0.01 * normal(rng, 300), select=True)
    assert "only the 20 largest" in found.result.message


def test_time_may_run_out_in_the_selection(monkeypatch):
    """The clock advances with each look at it."""
    D, y, *_ = spoiled(0)
    ticks = iter(range(10**9))
    monkeypatch.setattr("rfbench.solver.model.progress.time.perf_counter", lambda: next(ticks))
    plain = recover(D, y, max_seconds=1e8)
    found = recover(D, y, select=True, max_seconds=plain.result.seconds + 3)
    assert (found.result.status, found.stderr) == ("time_limit", None)
    np.testing.assert_array_equal(found.x, plain.x)
