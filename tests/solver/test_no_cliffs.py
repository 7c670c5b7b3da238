"""The kinds of problem on which one engine crawls. Each answer is checked by its dual bound, and its cost by counts."""

import logging

import numpy as np
import pylops
import pytest
from scipy import signal, sparse
from scipy.sparse.linalg import LinearOperator

from rfbench import Huber, LeastSquares, solve, solve_joint, solve_tau
from rfbench.solver.inner import working_set
from rfbench.solver.inner.engines import table
from rfbench.solver.inner.engines.active_set import exchange
from tests.models import FEATURES, Case, case
from tests.oracles import assert_promise, normal, rho


def compressible(seed, m=60, n=240):
    rng = np.random.default_rng(seed)
    D = normal(rng, m, n) + 1j * normal(rng, m, n)
    return D, D @ (np.exp(7j * rng.random(n)) / rng.permutation(np.arange(1, n + 1)))


def assert_basis_pursuit(result, D, y):
    assert result.success
    assert np.linalg.norm(y - D @ result.x) <= 1e-6 * np.linalg.norm(y)
    assert np.abs(result.x).sum() <= (1 + 2e-6) * np.vdot(result.dual, y).real / np.abs(D.conj().T @ result.dual).max()


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, lambda D: pylops.MatrixMult(D, dtype=complex)])
@pytest.mark.parametrize("inner", ["auto", "splitting"])
def test_complex_basis_pursuit_with_a_full_support(form, inner):
    D, y = compressible(0)
    result = solve(form(D), y, 0, inner=inner)
    assert_basis_pursuit(result, D, y)
    assert result.nnz <= 2 * y.size
    assert result.matvecs < 3000


@pytest.mark.parametrize("ratio", [0.3, 1e-2, 1e-5])
@pytest.mark.parametrize("seed", range(12))
def test_splitting_alone(seed, ratio):
    features = [["groups"], ["groups", "weights"], ["groups", "intercept"], ["joint"]][seed % 4]
    c = case(seed, features, m=20, n=60)
    sigma = ratio * np.linalg.norm(c.y - c.y.mean())
    c.assert_promise(c.solve(sigma, inner="splitting"), sigma, LeastSquares())


def test_splitting_says_what_it_needs():
    with pytest.raises(ValueError, match="complex data or groups"):
        solve(np.eye(3), np.ones(3), 0.1, inner="splitting")


@pytest.mark.parametrize("seed", range(40))
def test_block_pivots_single_precision_and_tables(seed, monkeypatch):
    """Each is meant for large sizes, so its threshold is lowered."""
    monkeypatch.setattr(exchange, "_FEWEST", 1)
    monkeypatch.setattr(working_set, "FEWEST_ENTRIES", 1)
    monkeypatch.setattr(table, "_FEWEST_ENTRIES", 1 if seed % 2 else 10**9)
    rng = np.random.default_rng(seed)
    m, n = (90, 30) if seed % 2 else (40, 300)
    c = case(seed, [feature for feature in FEATURES if rng.random() < 0.25], m=m, n=n)
    loss = Huber(c.noise.std()) if seed % 4 > 1 else LeastSquares()
    sigma = 2 * rho(loss, c.noise)
    for inner in ("active-set", "gradient"):
        c.assert_promise(c.solve(sigma, loss=loss, inner=inner), sigma, loss)


@pytest.mark.parametrize("scale", [1e-60, 1, 1e60])
def test_single_precision_steps_reach_double_accuracy_at_any_scale(scale):
    rng = np.random.default_rng(0)
    D = scale * normal(rng, 1000, 4000)
    y = D @ (normal(rng, 4000) * (rng.random(4000) < 0.06))
    y += 0.1 * y.std() * normal(rng, 1000)
    result = solve(D, y, sigma := 0.1 * np.linalg.norm(y), inner="gradient", tol=1e-10)
    assert_promise(result, D, y, sigma, tol=1e-10)


@pytest.mark.parametrize("intercept", [False, True])
def test_a_tall_table_takes_one_gram_matrix_and_a_few_products(intercept):
    rng = np.random.default_rng(0)
    D = normal(rng, 60_000, 40) + normal(rng, 60_000, 1) + 100 * intercept
    y = D @ (np.arange(40) % 3) + normal(rng, 60_000)
    result = solve(D, y, 1.1 * 60_000**0.5, intercept=intercept)
    assert (result.success, result.matvecs <= 10, result.work < 40 / 2 + 12) == (True, True, True)
    assert np.linalg.norm(y - D @ result.x - result.intercept) == pytest.approx(1.1 * 60_000**0.5)


def test_smeared_gradient_steps_do_not_hide_the_active_set():
    """Similar positive spectra, mixed in many pixels."""
    rng = np.random.default_rng(0)
    D = 1 + signal.lfilter([0.02], [1, -0.95], normal(rng, 100, 300), axis=0)
    clean = D[:, :5] @ rng.dirichlet(np.ones(5), 30).T
    noise = 0.01 * normal(rng, *clean.shape)
    auto, exact = (
        solve_joint(D, clean + noise, np.linalg.norm(noise), nonneg=True, inner=inner)
        for inner in ("auto", "active-set")
    )
    assert (auto.success, auto.norm1) == (True, pytest.approx(exact.norm1, rel=1e-5))
    assert auto.work < 5 * exact.work


@pytest.mark.parametrize("share", [1.3, 0.05])
@pytest.mark.parametrize("features", [[], ["groups"], ["intercept", "weights"], ["nonneg"], ["mask", "free"]])
@pytest.mark.parametrize(("m", "dtype"), [(20, float), (20, complex), (120, float)])
def test_many_signals_under_hubers_loss(m, dtype, features, share):
    """With few rows the signals share the rows' Gram matrix, and with many a mean Hessian."""
    c = many_signals(m, dtype, features)
    loss = Huber(share * c.noise.std())
    sigma = rho(loss, c.noise)
    c.assert_promise(result := c.solve(sigma, loss=loss, inner="active-set"), sigma, loss)
    assert result.iterations < 60


@pytest.mark.parametrize("features", [["nonneg"], ["mask", "groups"], ["nonneg", "intercept"]])
def test_signals_with_faces_of_their_own_keep_newtons_speed(features):
    c = many_signals(40, float, features)
    sigma = np.linalg.norm(c.noise)
    rough, fine = (c.solve(sigma, inner="active-set", tol=tol) for tol in (1e-4, 1e-11))
    c.assert_promise(fine, sigma, LeastSquares(), tol=1e-11)
    assert fine.iterations <= rough.iterations + 2


def many_signals(m, dtype, features):
    """Twenty mixtures of a few coherent columns, in which half of the shares are 0."""
    rng = np.random.default_rng(0)
    D = signal.lfilter([1], [1, -0.9], normal(rng, m, 90, dtype=dtype))
    noise = 0.3 * normal(rng, m, 20, dtype=dtype)
    Y = D[:, ::15] @ np.maximum(normal(rng, 6, 20), 0) + noise
    return Case(D, Y, noise, case(0, features, D=D).options)


@pytest.mark.parametrize("loss", ["ls", "huber"])
def test_each_round_is_logged(caplog, loss):
    rng = np.random.default_rng(0)
    with caplog.at_level(logging.DEBUG, "rfbench"):
        result = solve(normal(rng, 40, 100), normal(rng, 40), 1.0, loss=loss)
    assert len(caplog.messages) == result.iterations > 1
    assert all(word in line for line in caplog.messages for word in ("λ", "bracket", "gap", "work"))


def test_a_ball_of_no_size_beside_an_intercept_and_a_mass_at_zero():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        y = np.where(np.arange(32) == seed, 750.0, 0.0) * (seed % 2)
        result = solve_tau(normal(rng, 32, 3), y, 0, loss=Huber(3.3), intercept=True)
        assert result.intercept == pytest.approx(3.3 / 31 * (seed % 2), abs=1e-5)


def test_an_adjoint_that_is_slightly_off_costs_its_engine_nothing():
    rng = np.random.default_rng(0)
    D = normal(rng, 600, 2000)
    y = D @ (normal(rng, 2000) * (rng.random(2000) < 0.1)) + normal(rng, 600)
    exact, off = (
        solve(LinearOperator(D.shape, D.dot, (D + error * normal(rng, *D.shape)).T.dot, dtype=float), y, 25.0, tol=1e-4)
        for error in (0, 1e-8)
    )
    assert (off.success, off.matvecs < 1.2 * exact.matvecs) == (True, True)


@pytest.mark.parametrize("seed", range(24))
def test_splitting_proves_that_a_repeated_row_puts_sigma_out_of_reach(seed):
    rng = np.random.default_rng(seed)
    m = rng.integers(3, 30)
    D = normal(rng, m, 3 * m, dtype=complex) * np.geomspace(1, [1, 100][seed % 2], m)[:, None]
    D[1], y = D[0], normal(rng, m, dtype=complex)
    least = abs(y[0] - y[1]) / 2**0.5
    result = solve(D, y, [0, 0.1, 0.99][seed % 3] * least, inner="splitting", max_iter=20)
    assert (result.status, result.rho) == ("infeasible", pytest.approx(least))
