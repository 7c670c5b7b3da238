"""Attacks on the verdict. Whatever the status, `converged` and `infeasible` must be true."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from sklearn.preprocessing import PolynomialFeatures

from rfbench import Huber, LeastSquares, Loss, solve, solve_tau
from rfbench.solver.model.maps import LinearMap
from tests.oracles import (
    CONVEX,
    METHODS,
    assert_promise,
    clarabel,
    clarabel_real_linear,
    dual_bound,
    normal,
    planted,
    rho,
)

CONTAINERS = [np.asarray, sparse.csr_array, aslinearoperator]


def least_squares(D, y):
    unit = D / np.linalg.norm(D, axis=0)
    return np.linalg.norm(y - unit @ np.linalg.lstsq(unit, y)[0])


def unit_free(seed, decades, dtype=float):
    """Every column matters alike to y, whatever its units."""
    rng = np.random.default_rng(seed)
    m, n = [(30, 80), (60, 20), (40, 40)][seed % 3]
    A, y, _ = planted(seed, m, n, noise=0.05, dtype=dtype)
    return A * 10 ** rng.uniform(-decades, decades, n), y


@pytest.mark.parametrize("seed", range(72))
def test_column_scales(seed):
    decades, rng = 6 if seed % 2 else 8, np.random.default_rng(seed)
    D, y = unit_free(seed, decades, complex if seed % 7 == 0 else float)
    loss, method = CONVEX[seed // 2 % 2], "auto" if seed < 54 else METHODS[2 + seed % 4]
    sigma = rng.choice([0.5, 0.05, 0.02]) * rho(loss, y)
    result = solve(CONTAINERS[seed // 4 % 3](D), y, sigma, loss=loss, method=method, max_iter=400)
    least = clarabel(D, y, loss=loss)
    if result.status == "infeasible":
        assert result.rho == pytest.approx(least, rel=1e-6)
        assert least > sigma
        assert f"{result.rho:.8g}" in result.message
    elif result.success or (decades == 6 and method == "auto"):
        assert_promise(result, D, y, sigma, loss)


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("method", METHODS)
def test_one_long_column(method, container):
    result = solve(container(np.diag([1e13, 1])), [1, 1], 0.1, method=method)
    assert result.success
    assert result.norm1 == pytest.approx(0.9, rel=2e-6)


@pytest.mark.parametrize("container", CONTAINERS[:2])
@pytest.mark.parametrize("loss", CONVEX)
def test_one_long_column_in_single_precision(loss, container):
    D, y, x = planted(noise=0.05)
    D[:, x.nonzero()[0][0]] *= 1e9
    D, y = D.astype(np.float32), y.astype(np.float32)
    result = solve(container(D), y, 0.1 * rho(loss, y), loss=loss)
    assert result.x.dtype == np.float32
    assert_promise(result, D.astype(float), y.astype(float), 0.1 * rho(loss, y), loss, tol=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_a_weight_next_to_zero(seed):
    """Its column's gradient is rounding as large as λ·c, so only the answer is sure, and not its proof."""
    D, y, x = planted(seed, noise=0.05)
    weights, sigma = np.where(np.arange(80) == x.nonzero()[0][0], 1e-16, 1), 0.1 * np.linalg.norm(y)
    result = solve(D, y, sigma, weights=weights)
    assert result.status in ("converged", "stalled")
    assert result.rho <= sigma * (1 + 1e-6)
    assert result.norm1 == pytest.approx(clarabel(D, y, sigma, weights=weights), rel=1e-5)


def library(degree):
    """Monomials of a temperature in kelvin and a pressure in pascals."""
    rng = np.random.default_rng(degree)
    kelvin, pascals = rng.uniform(280, 360, 200), rng.uniform(0.8e5, 2e5, 200)
    y = 0.01 * kelvin + 2e-8 * kelvin * pascals + 0.01 * rng.standard_normal(200)
    return PolynomialFeatures(degree).fit_transform(np.c_[kelvin, pascals]), y


@pytest.mark.parametrize("degree", [2, 3, 5])
def test_a_library_in_physical_units(degree):
    D, y = library(degree)
    least = least_squares(D, y)
    for sigma in (0.05 * np.linalg.norm(y), 3 * least):
        assert_promise(solve(D, y, sigma), D, y, sigma)
    result = solve(D, y, 0.9 * least)
    assert result.status == "infeasible"
    assert result.rho == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_fitting_noise_through_a_smooth_kernel(seed):
    """D is invertible, so no σ is infeasible. At the wider kernels the answer lies beyond what doubles can show."""
    t = np.arange(60)
    D, y, _ = planted(seed, noise=0.01, D=np.exp(-((t[:, None] - t) ** 2) / (4 + 2 * seed)))
    sigma = 0.003 * np.linalg.norm(y)
    result = solve(D, y, sigma)
    if seed < 4 or result.success:
        assert_promise(result, D, y, sigma)
    else:
        assert result.status == "stalled"


@pytest.mark.parametrize("seed", range(6))
def test_complex_columns_that_are_all_but_parallel(seed):
    rng = np.random.default_rng(seed)
    A = normal(rng, 30, 1, dtype=complex) + 10.0 ** -(1 + seed % 3) * normal(rng, 30, 80, dtype=complex)
    D, y, _ = planted(seed, k=10, dtype=complex, D=A)
    assert_promise(solve(D, y, 0), D, y, 0)


@pytest.mark.parametrize("seed", range(40))
def test_perturbed_adjoints(seed):
    rng = np.random.default_rng(seed)
    A, y, _ = planted(seed, noise=0.05)
    error, tol, loss = 10 ** rng.uniform(-8, 0), 10 ** rng.uniform(-7, -2), CONVEX[seed % 2]
    wrong = [A + error * normal(rng, 30, 80), A * (1 + error), A * (1 + error * (np.arange(80) == seed))][seed % 3]
    sigma = 0.1 * rho(loss, y)
    try:
        result = solve(LinearOperator(A.shape, A.dot, wrong.T.dot), y, sigma, loss=loss, tol=tol)
    except ValueError as refusal:
        assert "adjoint" in str(refusal)  # noqa: PT017
        assert error > tol / 3
        return
    assert result.success or (result.status == "stalled" and error > tol / 10)
    if result.success:
        assert rho(loss, y - A @ result.x) <= sigma * (1 + tol)
        assert result.norm1 <= clarabel(A, y, sigma, loss) * (1 + 2 * tol)


@pytest.mark.parametrize("seed", range(18))
def test_random_real_linear_operators(seed):
    rng = np.random.default_rng(seed)
    (m, n), loss = [(12, 40), (30, 8)][seed % 2], CONVEX[seed // 6 % 2]
    complex_x, complex_y = [(False, True), (True, False), (True, True)][seed % 3]
    A, B = normal(rng, 2, m, n, dtype=complex if complex_y else float)

    def adjoint(w):
        return (A.conj().T @ w).real + (1j * (B.conj().T @ w).real if complex_x else 0)

    declared = rng.choice([float, complex])
    D = LinearOperator((m, n), lambda x: A @ x.real + B @ x.imag, adjoint, dtype=declared)
    y = normal(rng, m, dtype=complex if complex_y else float)
    sigma = rng.choice([0.3, 0.95]) * rho(loss, y)
    result, least = solve(D, y, sigma, loss=loss), clarabel_real_linear(A, B if complex_x else None, y, sigma, loss)
    assert result.status == ("converged" if least < np.inf else "infeasible")
    assert not result.success or result.norm1 == pytest.approx(least, rel=1e-5)


@pytest.mark.parametrize("call", [solve, solve_tau])
def test_an_adjoint_that_goes_wrong_after_the_dot_test(call):
    A, y, _ = planted(noise=0.05)
    calls = iter(range(10**6))
    D = LinearOperator(A.shape, A.dot, lambda w: A.T @ w / (1 if next(calls) < 1 else 64), dtype=float)
    result = call(D, y, 1.0, max_iter=50)
    assert result.status == "stalled"
    assert "adjoint" in result.message
    assert result.lower_bound == 0


@pytest.mark.parametrize("container", CONTAINERS)
def test_an_engine_with_wrong_columns_proves_nothing(container, monkeypatch):
    D, y, _ = planted(noise=0.05)
    honest, sigma = LinearMap.real_rows, 0.1 * np.linalg.norm(y)
    monkeypatch.setattr(LinearMap, "real_rows", lambda D, indices: honest(D, indices) + 1e-3)
    result = solve(container(D), y, sigma, max_iter=100)
    assert result.rho == pytest.approx(np.linalg.norm(y - D @ result.x), rel=1e-12)
    if result.success:
        assert_promise(result, D, y, sigma)


def test_a_false_claim_of_convexity_can_be_caught():
    class Cauchy(Loss):
        convex = True

        def value(self, r):
            return float(np.log1p(r**2).sum())

        def gradient(self, r):
            return 2 * r / (1 + r**2)

    result = solve(np.eye(2), [30.0, 1.0], 0.1, loss=Cauchy())
    assert result.lower_bound <= result.norm1 * (1 + 1e-6)


@pytest.mark.parametrize("loss", [LeastSquares(), Huber(0.1)])
@pytest.mark.parametrize("dtype", [float, complex])
def test_the_checks_cost_an_operator_six_products_at_the_most(dtype, loss):
    A, y, _ = planted(dtype=dtype)
    result = solve(aslinearoperator(A), y, 0.5 * rho(loss, y), loss=loss)
    before = solve(aslinearoperator(A), y, 2 * rho(loss, y), loss=loss).matvecs - 2  # less the origin and its verdict
    assert before + result.matvecs - result.history[-1].matvecs <= 6


@pytest.mark.parametrize(
    ("container", "inner"), [(np.asarray, "auto"), (sparse.csr_array, "auto"), (np.asarray, "spg")]
)
def test_infeasible_in_single_precision(container, inner):
    D, y = (a.astype(np.float32) for a in planted(m=60, n=20, noise=0.3)[:2])
    least = least_squares(D.astype(float), y)
    result = solve(container(D), y, 0.5 * least, inner=inner)
    assert result.status == "infeasible"
    assert result.rho == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "illinois"])
def test_an_unreachable_exact_fit_gives_the_least_misfit_of_the_loss(method):
    result = solve(np.ones((4, 1)), [0, 0, 0, 8], 0, loss=Huber(0.1), method=method)
    assert (result.status, result.rho, *result.x) == ("infeasible", pytest.approx(7.933333), pytest.approx(0.1 / 3))
    D, y, _ = planted(m=60, n=10, noise=0.3)
    result = solve(D, y, 0, loss=Huber(0.1), method=method)
    assert (result.status, result.rho) == ("infeasible", pytest.approx(clarabel(D, y, loss=Huber(0.1))))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("factor", [1, 1e3, 1e6, 1e9])
def test_an_operator_in_single_precision_proves_only_what_is_true(seed, factor):
    D, y, _ = planted(seed, noise=0.1)
    D[:, 0] *= factor
    D, y = D.astype(np.float32), y.astype(np.float32)
    result = solve(aslinearoperator(D), y, sigma := 0.2 * float(np.linalg.norm(y)))
    assert result.status == "converged" or (factor > 1 and result.status == "stalled")
    assert result.lower_bound <= max(dual_bound(D.astype(float), y, sigma, CONVEX[0], result.dual), 0) * (1 + 1e-9)
