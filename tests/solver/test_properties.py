"""Seeded random problems of every kind."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from rfbench import Huber, LeastSquares, StudentT, load_problem, solve
from rfbench.solver.inner import loop
from rfbench.solver.inner.engines import kernels
from rfbench.suite.model.bundled import PROBLEMS
from tests.oracles import METHODS, assert_promise, normal, planted, rho


def random_problem(seed):
    rng = np.random.default_rng(seed)
    m, n, dtype = rng.choice([1, 3, 15, 40]), rng.choice([2, 10, 60]), complex if seed % 5 == 0 else float
    D = [
        normal(rng, m, n, dtype=dtype),
        normal(rng, m, n, dtype=dtype) * 10 ** rng.uniform(-3, 3, n),
        normal(rng, m, 2) @ normal(rng, 2, n),
        1.0 * (np.linspace(0, 1, m)[:, None] >= np.linspace(0, 1, n)),
    ][seed % 4]
    x = np.abs(normal(rng, n)) * (rng.random(n) < 0.2) + np.eye(n)[0]
    noise = rng.choice([0, 0.1]) * np.abs(D @ x).mean() * normal(rng, m)
    y = D @ x + noise
    loss = [LeastSquares(), Huber(0.05 * np.abs(y).mean())][rng.integers(2)]
    weights = rng.uniform(0.1, 10, n) if rng.random() < 0.3 else None
    sigma = rng.choice([0.5, 0.1, 0.01]) * rho(loss, y)
    return D, y, sigma, {"loss": loss, "weights": weights, "nonneg": bool(rng.random() < 0.3)}, rho(loss, noise)


@pytest.mark.parametrize("seed", range(120))
def test_success_is_never_false_and_a_reachable_sigma_is_reached(seed):
    D, y, sigma, options, reachable = random_problem(seed)
    result = solve(D, y, sigma, method=METHODS[seed % 6] if seed >= 60 else "auto", **options)
    if result.success or reachable <= sigma:
        assert_promise(result, D, y, sigma, **options)
    else:
        assert result.status == "infeasible"
    cut_short = solve(D, y, sigma, max_iter=1, **options)
    if cut_short.success:
        assert_promise(cut_short, D, y, sigma, **options)


@pytest.mark.parametrize("seed", range(20))
def test_scale_order_and_container_do_not_matter(seed):
    rng = np.random.default_rng(seed)
    D, y, _ = planted(seed, noise=0.1, dtype=complex if seed % 4 == 0 else float)
    order, s, t = rng.permutation(80), *10 ** rng.uniform(-6, 6, 2)
    loss, scaled = (Huber(0.3), Huber(0.3 * s)) if seed % 2 else (LeastSquares(), LeastSquares())
    x = solve(D, y, 0.1 * rho(loss, y), loss=loss).x
    for container in (np.asarray, sparse.csr_array, aslinearoperator):
        other = solve(container(t * D[:, order]), s * y, 0.1 * rho(scaled, s * y), loss=scaled).x
        np.testing.assert_allclose(other * t / s, x[order], atol=1e-4)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_large_support(container):
    D, y, _ = planted(m=400, n=1600, k=70, noise=0.01)
    sigma = 0.005 * np.linalg.norm(y)
    assert_promise(solve(container(D), y, sigma), D, y, sigma)


def peak_bytes(D, y, sigma=None, **options):
    kernels.load_all()  # no part of a solve's memory
    tracemalloc.start()
    try:
        assert solve(D, y, sigma or 0.05 * float(np.linalg.norm(y)), **options).success
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("order", "CF")
def test_dense_D_is_not_copied(dtype, order):
    D, y, _ = planted(m=500, n=5000, k=25)
    D = D.astype(dtype, order=order)
    assert peak_bytes(D, y.astype(dtype)) < D.nbytes / 4
    assert peak_bytes(D, y) < D.nbytes / 2


def test_students_t_does_not_copy_a_table():
    p, loss = load_problem(PROBLEMS / "watch" / "lags.py", m=20_000), StudentT(4.0)
    assert peak_bytes(p.D, p.y, loss.value(p.noise), loss=loss, intercept=True) < p.D.nbytes / 2


def test_operator_needs_few_vectors():
    problem = load_problem("partial-dct", n=2**17)
    assert peak_bytes(problem.D, problem.y) < 40 * 8 * 2**17


@pytest.mark.parametrize("seed", range(24))
def test_compiled_rounds_alone_solve_small_arrays(seed, monkeypatch):
    monkeypatch.setattr(loop, "towards_target", lambda *arguments: pytest.fail("the usual rounds were needed"))
    rng = np.random.default_rng(seed)
    D, _, x = planted(seed, *rng.integers([20, 41], [40, 200]), k=8)
    D, y = np.asarray(D, order="CF"[seed % 2]), D @ np.abs(x)
    options = {"weights": rng.uniform(0.5, 2, x.size) if seed % 3 else None, "nonneg": seed % 4 == 0}
    sigma = rng.choice([0.5, 0.01]) * np.linalg.norm(y)
    result = solve(D, y, sigma, **options)
    assert_promise(result, D, y, sigma, **options)
    assert result.history[-1][:2] == pytest.approx((result.norm1, sigma))
