from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

import rfbench
from rfbench import StudentT, solve
from rfbench.paper.reference import read_table
from rfbench.solver.nonconvex.annealing import Annealer
from rfbench.solver.outer import levelset
from tests.oracles import NAMED, assert_promise, normal, planted, rho

LOSS = StudentT()


@pytest.mark.parametrize("row", [row for row in read_table("optima") if row["kind"] == "best-found"], ids=str)
def test_auto_reaches_the_best_of_an_independent_search(row):
    p = rfbench.load_problem(row["problem"])
    sigma = float(row["sigma_ratio"]) * rho(LOSS, p.y)
    result = solve(p.D, p.y, sigma, loss="student")
    assert_promise(result, p.D, p.y, sigma, LOSS)
    assert result.norm1 <= 1.005 * float(row["x_norm1"])


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("size", [3, 30, 1000])
@pytest.mark.parametrize("seed", range(3))
def test_no_higher_than_the_planted_norm(seed, size, dtype):
    D, y, x = planted(seed, 80, 200, 6, noise=0.003 * seed, dtype=dtype)
    y[:8] += size * normal(np.random.default_rng(seed), 8, dtype=dtype)
    sigma = rho(LOSS, y - D @ x)
    result = solve(D, y, sigma, loss=LOSS)
    assert_promise(result, D, y, sigma, LOSS)
    assert result.norm1 <= np.abs(x).sum()


@pytest.mark.parametrize("method", ["auto", "illinois"])
def test_annealing_finds_a_lower_minimum(method):
    """Descent alone ends above the best norm of an independent search, which is 16.2177."""
    p = rfbench.load_problem("gauss-en")
    sigma = 0.5 * rho(LOSS, p.y)
    result = solve(p.D, p.y, sigma, loss=LOSS, method=method)
    assert_promise(result, p.D, p.y, sigma, LOSS)
    assert result.norm1 < 16.2177


def test_the_annealed_reference_is_feasible():
    (row,) = (row for row in read_table("optima") if row["kind"] == "annealed")
    p = rfbench.load_problem(row["problem"])
    columns, values = np.loadtxt(
        Path(__file__).parents[1] / "data" / "gauss-en-student.csv", delimiter=",", skiprows=1
    ).T
    assert rho(LOSS, p.y - p.D[:, columns.astype(int)] @ values) <= float(row["sigma_ratio"]) * rho(LOSS, p.y)
    assert np.abs(values).sum() == pytest.approx(float(row["x_norm1"]), abs=5e-5)
    assert np.count_nonzero(values) == int(row["nnz"])


@pytest.mark.parametrize("seed", [73, 97])
def test_a_restart_gives_up_rows_that_coherent_columns_fit_dearly(seed):
    """The first descent ends at 1.4 and 1.6 times the planted norm."""
    rng = np.random.default_rng(seed)
    D = np.exp(-(((np.linspace(0, 1, 60)[:, None] - np.linspace(0, 1, 150)) / 0.04) ** 2))
    x = np.zeros(150)
    x[rng.choice(150, 6, replace=False)] = 2 * rng.standard_normal(6)
    error = 0.05 * rng.standard_normal(60) + (rng.random(60) < 0.15) * rng.standard_normal(60)
    assert solve(D, D @ x + error, rho(LOSS, error), loss=LOSS).norm1 <= np.abs(x).sum()


@pytest.mark.parametrize("method", ["auto", "illinois"])
def test_swap_moves_choose_the_rows_that_have_columns_of_their_own(method):
    """The best norm of an independent search is 168.5623."""
    p = rfbench.load_problem("cos-spike")
    assert solve(p.D, p.y, 0.05 * rho(LOSS, p.y), loss=LOSS, method=method).norm1 < 1.00002 * 168.5623


def test_a_start_is_descended_from():
    D, y, _ = planted(m=40, n=120, k=10)
    sigma = 0.5 * rho(LOSS, y)
    first = solve(D, y, sigma, loss=LOSS)
    again = solve(D, y, sigma, loss=LOSS, x0=1.001 * first.x)
    assert_promise(again, D, y, sigma, LOSS)
    assert again.history[0].tau == pytest.approx(first.norm1, rel=1e-5)
    assert again.norm1 <= again.history[0].tau * (1 + 1e-12)


@pytest.mark.parametrize("form", [np.asarray, aslinearoperator])
def test_deterministic_where_it_anneals(form):
    D, y, _ = planted(1, m=40, n=120, k=10)
    with mock.patch.object(Annealer, "annealed", autospec=True, side_effect=Annealer.annealed) as annealed:
        first, second = (solve(form(D), y, 0.5 * rho(LOSS, y), loss=LOSS) for _ in range(2))
    assert annealed.called
    assert np.array_equal(first.x, second.x)


@pytest.mark.parametrize("seed", range(3))
def test_an_easy_problem_is_not_annealed(seed):
    p = rfbench.load_problem("outliers", seed=seed)
    result = solve(p.D, p.y, rho(LOSS, p.y - p.D @ p.x_true), loss=LOSS)
    assert result.matvecs < 100
    assert np.linalg.norm(result.x - p.x_true) < 0.1 * np.linalg.norm(p.x_true)


@pytest.mark.parametrize("method", ["auto", *NAMED[:4], "secant"])
def test_global_minimum_in_two_dimensions(method):
    y = np.array([3.0, 1.0])
    sigma = 0.6 * rho(LOSS, y)
    # For each x₀ on a fine grid, the constraint gives x₁ in closed form.
    r0 = np.linspace(0, 3, 300_001)
    room = np.exp(2 * sigma / LOSS.nu) / (1 + r0**2 / LOSS.nu) - 1
    norms = (3 - r0 + np.maximum(1 - np.sqrt(LOSS.nu * np.abs(room)), 0))[room >= 0]
    assert solve(np.eye(2), y, sigma, loss=LOSS, method=method).norm1 == pytest.approx(norms.min(), rel=1e-4)


def test_annealing_finds_an_exact_fit_beyond_hubers_reach():
    found = 0
    for seed in range(8):
        p = rfbench.load_problem("phase", undersampling=0.9, sparsity=0.35, outliers=0.1, seed=seed)
        x = solve(p.D, p.y, StudentT().value(p.noise), loss="student").x
        found += np.linalg.norm(x - p.x_true) < 0.01 * np.linalg.norm(p.x_true)
    assert found >= 5


def test_newton_says_how_it_failed():
    p = rfbench.load_problem("gauss-en")
    result = solve(p.D, p.y, 0.05 * rho(LOSS, p.y), loss=LOSS, method="newton")
    assert result.status == "stalled"
    assert "overshot" in result.message


@pytest.mark.parametrize("method", [*NAMED[:4], "secant"])
def test_a_jump_ends_with_a_descent_to_the_level(method, monkeypatch):
    """An inner solver that is stuck at x = 0 left of τ = 2 makes the curve jump there."""
    D, y, x = planted()
    y = y * 2.2 / np.abs(x).sum()
    honest = levelset.Psi._subproblem

    def stuck(curve, target, known):
        return honest(curve, target, known) if target.tau >= 2 else curve._search.origin

    monkeypatch.setattr(levelset.Psi, "_subproblem", stuck)
    loss = StudentT(1.0)
    result = solve(D, y, 0.3 * rho(loss, y), loss=loss, method=method)
    assert_promise(result, D, y, 0.3 * rho(loss, y), loss)
    assert "jumps" in result.message
    assert rho(loss, y - D @ result.x) == pytest.approx(0.3 * rho(loss, y), rel=1e-6)
    assert result.norm1 < 2
    assert result.iterations < 200


def test_frontier_falls_and_stays_in_its_balls():
    D, y, x = planted()
    taus = np.linspace(0, 1.05, 6) * np.abs(x).sum()
    results = rfbench.frontier(D, y, taus, loss=StudentT(0.5))
    misfits = [rho(StudentT(0.5), y - D @ result.x) for result in results]
    assert misfits == sorted(misfits, reverse=True)
    assert misfits[-1] < 1e-8
    assert all(
        r.success and r.norm1 <= tau * (1 + 1e-9) and r.dual is None for r, tau in zip(results, taus, strict=True)
    )


@pytest.mark.parametrize("size", [1, 1000])
@pytest.mark.parametrize("seed", range(2))
def test_a_large_operator_descends_once_from_hubers_answer(seed, size):
    p, rng = rfbench.load_problem("partial-dct", n=8192, seed=seed), np.random.default_rng(seed)
    error = 0.003 * rng.standard_normal(p.y.size) + size * rng.uniform(-1, 1, p.y.size) * (rng.random(p.y.size) < 0.05)
    y, loss = p.y + error, StudentT(4e-5)
    result = solve(p.D, y, rho(loss, error), loss=loss)
    assert_promise(result, p.D, y, rho(loss, error), loss)
    assert result.norm1 <= np.abs(p.x_true).sum()
    assert np.linalg.norm(result.x - p.x_true) < 0.05 * np.linalg.norm(p.x_true)
    assert result.iterations == 1


@pytest.mark.parametrize("method", ["auto", "illinois"])
def test_no_column_helps_beside_an_intercept(method):
    rng, loss = np.random.default_rng(0), StudentT(0.4)
    D, y = rng.standard_normal((10, 3)), rng.standard_normal(10)
    result = solve(D, y, 0.05, loss=loss, method=method, nonneg=True, intercept=True)
    assert (result.status, result.rho) == ("infeasible", pytest.approx(1.179887))
    assert result.rho == pytest.approx(min(rho(loss, y - b) for b in np.linspace(-1, 1, 2001)), rel=1e-5)
