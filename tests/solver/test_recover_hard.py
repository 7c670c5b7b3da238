"""Kinds of input on which an estimate of the errors misleads `recover`."""

import numpy as np
import pytest
from scipy import fft, linalg
from scipy.sparse.linalg import aslinearoperator

from rfbench import calibrate, recover, solve, toolkit
from tests.oracles import normal
from tests.solver.test_recover import error
from tests.solver.test_selection import slow_noise

SEEDS = range(4)


def sparse_x(rng, n, k):
    return toolkit.spikes(n, rng.choice(n, k, replace=False), rng.choice([-1, 1], k) * rng.uniform(0.5, 1.5, k))


def staircase(seed, correlation, m=600):
    x = toolkit.spikes(m, [m // 5, m // 2, 3 * m // 4], np.array([8.0, -6, 7]))
    return toolkit.running_sum(np.ones(m)), 3 + x.cumsum() + slow_noise(np.random.default_rng(seed), m, correlation), x


def assert_vouched(found, D, y, x, most):
    """x is near the truth, and is the one whose misfit is σ."""
    assert found.result.success, found.result.message
    assert error(found.x, x) < most
    assert found.loss.value(y - D @ found.x - found.intercept) == pytest.approx(found.sigma, rel=1e-4)


@pytest.mark.parametrize("correlation", [0, 0.6, 0.9])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_staircase_under_slow_noise(seed, correlation):
    D, y, x = staircase(seed, correlation)
    found = recover(D, y, intercept=True)
    assert_vouched(found, D, y, x, 0.5)
    assert found.result.nnz < 70
    assert all((word in found.result.message) == bool(correlation) for word in ("alike", "select", "burst"))


@pytest.mark.parametrize("seed", [0, 7])
def test_a_fit_that_only_interpolates_is_caught_by_the_folds(seed):
    """Shuffled, the rows do not show that their noise is slow. With these seeds the search ends at about 200 steps."""
    _, y, x = staircase(seed, 0.4, m=400)
    order = np.random.default_rng(seed).permutation(400)
    D, y = np.tri(400)[order], y[order]
    assert_vouched(recover(D, y, intercept=True), D, y, x, 0.5)


@pytest.mark.parametrize(
    ("length", "noise", "reweight"), [(10, 0.3, True), (10, 1, True), (6, 0.5, True), (10, 0.3, False)]
)
@pytest.mark.parametrize("seed", range(3))
def test_many_close_steps_are_no_slow_noise(seed, length, noise, reweight):
    rng = np.random.default_rng(seed)
    clean = np.cumsum(rng.choice([-3, 3], 50)).repeat(length)
    D = toolkit.running_sum(np.ones(clean.size))
    found = recover(D, clean + noise * normal(rng, clean.size), intercept=True, reweight=reweight)
    assert np.std(D @ found.x - clean) < noise
    assert "alike" not in found.result.message


@pytest.mark.parametrize("kind", ["rounded", "counts"])
@pytest.mark.parametrize("seed", SEEDS)
def test_coarse_readings_are_not_stuck(seed, kind):
    rng, clean = np.random.default_rng(seed), np.repeat([20, 22] if kind == "rounded" else [0.1, 1.5], [120, 80])
    y = np.round(clean + 0.25 * normal(rng, 200)) if kind == "rounded" else rng.poisson(clean)
    D = toolkit.running_sum(np.ones(200))
    found = recover(D, y, intercept=True, select=True)
    assert np.abs(D @ found.x + found.intercept - clean).mean() < 0.25
    assert kind == "counts" or np.count_nonzero(found.x) == 1  # the noise of counts grows with their level
    assert found.outliers.sum() < (1 if kind == "rounded" else 10)


def test_slow_noise_is_told_of_even_if_the_fit_has_absorbed_it():
    rng, D = np.random.default_rng(0), toolkit.on_arrays((800, 800), toolkit.idct, toolkit.dct)
    assert "alike" in recover(D, D @ (50 * sparse_x(rng, 800, 5)) + slow_noise(rng, 800, 0.95)).result.message


@pytest.mark.parametrize("damage", ["zeroed", "rectified"])
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_x_stays_though_0_also_meets_its_sigma(seed, intercept, damage):
    rng = np.random.default_rng(seed)
    D, x = normal(rng, 400, 30), sparse_x(rng, 30, 5)
    y = D @ x + 0.1 * normal(rng, 400)
    y = np.maximum(y, 0) if damage == "rectified" else y * (rng.random(400) < 0.45)
    found = recover(D, y, intercept=intercept)
    rows = y != 0 if "left out as stuck" in found.result.message else slice(None)
    assert_vouched(found, D[rows], y[rows], x, 0.1)
    assert found.noise == pytest.approx(0.1, rel=0.3)


@pytest.mark.parametrize("shares", [(0.2, 0.8), (0.1, 0.75)])
@pytest.mark.parametrize("seed", SEEDS)
def test_readings_stuck_at_both_rails(seed, shares):
    rng = np.random.default_rng(seed)
    D, x = fft.idct(np.eye(256), norm="ortho", axis=0), sparse_x(rng, 256, 6)
    y = D @ x + 0.002 * normal(rng, 256)
    y = np.clip(y, *np.quantile(y, shares))
    assert_vouched(recover(D, y), D, y, x, 0.05)


@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize("n", [50, 57, 60])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_dense_x_is_no_worse_than_by_least_squares(seed, n, noise):
    rng = np.random.default_rng(seed)
    D, x = linalg.qr(normal(rng, 60, 60))[0][:, :n], normal(rng, n)
    y = D @ x + noise * normal(rng, 60)
    found = recover(D, y)
    assert error(found.x, x) < 1.1 * error(D.T @ y, x) + 1e-4
    if n == 60:  # y could as well be noise
        assert (found.result.status, "least squares" in found.result.message) == ("unrecovered", True)


def test_least_squares_is_no_resort_where_it_amplifies_the_noise():
    y = normal(np.random.default_rng(0), 100)
    assert not recover(toolkit.running_sum(np.ones(100)), y).x.any()


@pytest.mark.parametrize("form", [np.asarray, aslinearoperator])
@pytest.mark.parametrize("factor", [30, 1000, None])
@pytest.mark.parametrize("seed", SEEDS)
def test_rows_that_are_far_longer(seed, factor, form):
    """A tenth of them, or all of any length up to 100. A few are outliers."""
    rng = np.random.default_rng(seed)
    lengths = np.where(rng.permutation(100) < 10, factor, 1) if factor else 10 ** rng.uniform(0, 2, 100)
    D, x, bad = lengths[:, None] * normal(rng, 100, 200), sparse_x(rng, 200, 8), np.arange(100) < 5
    y = D @ x + 0.01 * normal(rng, 100) + 10 * lengths * bad
    found = recover(form(D), y)
    assert_vouched(found, D, y, x, 0.05)
    assert found.outliers[bad].all()


@pytest.mark.parametrize("seed", SEEDS)
def test_short_rows_that_hold_only_noise(seed):
    rng = np.random.default_rng(seed)
    D, x = np.where(rng.random((200, 1)) < 0.3, 1, 1e-6) * normal(rng, 200, 100), sparse_x(rng, 100, 5)
    y = D @ x + 0.01 * normal(rng, 200)
    assert_vouched(recover(D, y), D, y, x, 0.01)


def test_columns_too_short_for_their_entries_to_be_seen():
    errors, vouched = [], []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        D, x = normal(rng, 100, 200) * 10 ** rng.uniform(-1.5, 1.5, 200), sparse_x(rng, 200, 10)
        y = D @ x + 0.05 * np.std(D @ x) * normal(rng, 100)
        found, plain = recover(D, y), solve(D, y, calibrate(D, y).sigma, tol=1e-3)
        errors.append([error(found.x, x), error(plain.x, x)])
        vouched.append(found.result.success)
    ours, theirs = np.transpose(errors)
    assert (ours < 1.2 * theirs).all()
    assert np.count_nonzero(ours[vouched] > 0.5) <= 1 < np.count_nonzero(ours > 0.5)


@pytest.mark.parametrize("rows", [np.arange(100).repeat(2), np.tile(np.arange(100), 3), np.r_[:100, :30]])
def test_rows_that_stand_twice_count_once(rows):
    rng = np.random.default_rng(0)
    D, x, bad = normal(rng, 100, 200), sparse_x(rng, 200, 6), np.arange(100) % 12 == 0
    y = D @ x + 0.1 * normal(rng, 100) + 20 * bad
    found = recover(D[rows], y[rows])
    assert_vouched(found, D[rows], y[rows], x, 0.06)
    assert found.noise == pytest.approx(0.1, rel=0.25)
    np.testing.assert_array_equal(found.outliers, bad[rows])
    assert f"{rows.size - 100} row(s) only repeat" in found.result.message


def test_rounded_readings_of_the_same_rows_are_no_copies():
    rng = np.random.default_rng(0)
    D = np.eye(4).repeat(100, axis=0)
    y = np.round(D @ [10, 30, 50, 70] + 2 * normal(rng, 400))
    assert recover(D, y).noise == pytest.approx(2, rel=0.15)


def test_few_normal_rows_seldom_have_an_outlier():
    def has_outlier(rng):
        D = normal(rng, 20, 3)
        return recover(D, D @ normal(rng, 3) + 0.1 * normal(rng, 20)).outliers.any()

    assert sum(map(has_outlier, map(np.random.default_rng, range(100)))) <= 3
