"""Random problems at the sizes from which tables, block pivots, single precision and local columns are used.

Their arrays are mostly zero, which the solver does not know, and which keeps Clarabel quick.
"""

import logging
from unittest import mock

import numpy as np
import pylops
import pytest
from scipy import sparse

from rfbench import Huber, LeastSquares, load_problem, solve
from rfbench.solver.inner.engines.active_set import exchange
from rfbench.solver.inner.engines.local import LocalColumns
from rfbench.solver.inner.engines.rough import RoughBlock
from rfbench.solver.inner.engines.table import TableBlock
from rfbench.suite.model.bundled import PROBLEMS
from tests.oracles import assert_promise, clarabel, normal, rho


def spied(owner, name):
    return mock.patch.object(owner, name, autospec=True, side_effect=getattr(owner, name))


def banded(rng, m, n, per_row):
    columns = (np.arange(m)[:, None] * n // m + rng.integers(3 * per_row, size=(m, per_row))) % n
    return sparse.coo_array(
        (normal(rng, m * per_row), (np.arange(m).repeat(per_row), columns.ravel())), (m, n)
    ).toarray()


def assert_as_clarabel(rng, D, support, is_robust, tol=1e-6, **options):
    """With weights and signs at random."""
    m, n = D.shape
    model = {"weights": rng.uniform(0.5, 2, n) if rng.random() < 0.5 else None, "nonneg": bool(rng.random() < 0.3)}
    noise, loss = 0.05 * normal(rng, m), Huber(0.03) if is_robust else LeastSquares()
    y = (D @ (np.abs(normal(rng, n)) * (rng.random(n) < support)) + noise).astype(D.dtype)
    result, D, y = (
        solve(D, y, sigma := rho(loss, noise), loss=loss, **model, **options),
        D.astype(float),
        y.astype(float),
    )
    assert_promise(result, D, y, sigma, loss, **model, tol=tol)
    assert result.norm1 == pytest.approx(clarabel(D, y, sigma, loss, **model), rel=10 * tol)


@pytest.mark.parametrize("seed", range(8))
def test_tables_with_dependent_columns(seed):
    rng, is_single = np.random.default_rng(seed), seed % 4 > 1
    D = banded(rng, 5300, 400, 3)
    D[:, ::8] = D[:, 1::8] + D[:, 2::8]
    with spied(TableBlock, "gram") as gram:
        assert_as_clarabel(rng, D.astype("df"[is_single]), 0.3, seed % 2, tol=1e-4 if is_single else 1e-6)
    assert gram.called


@pytest.mark.parametrize("seed", range(4))
def test_block_pivots(seed):
    rng = np.random.default_rng(seed)
    with spied(exchange, "exchanged") as exchanged:
        assert_as_clarabel(rng, banded(rng, 900, 1200, 6), 0.6, seed % 2, inner="active-set")
    assert exchanged.called


@pytest.mark.parametrize("seed", range(4))
def test_steps_in_single_precision(seed):
    rng = np.random.default_rng(seed)
    with spied(RoughBlock, "forward") as forward:
        assert_as_clarabel(rng, banded(rng, 2000, 3000, 6), 0.1, seed % 2, inner="gradient")
    assert forward.called


@pytest.mark.parametrize("loss", [LeastSquares(), Huber(0.02)])
@pytest.mark.parametrize("dtype", [float, complex, np.float32])
def test_the_columns_of_a_short_filter_are_kept_sparse(dtype, loss):
    """It is applied by FFT, so its columns are rounding where they should be 0."""
    rng, n, t = np.random.default_rng(0), 16384, np.arange(-20, 21)
    h = (np.exp(-((t / 5) ** 2)) * (np.exp(0.3j * t) if dtype is complex else 1)).astype(dtype)
    D = pylops.signalprocessing.Convolve1D(n, h, offset=20, method="fft", dtype=dtype) @ pylops.Flip(n, dtype=dtype)
    noise = 0.02 * normal(rng, n, dtype=complex if dtype is complex else float)
    y = (D @ (normal(rng, n) * (rng.random(n) < 0.005)).astype(dtype) + noise).astype(dtype)
    with spied(LocalColumns, "gram_rows") as gram_rows:
        result = solve(D, y, sigma := rho(loss, noise), loss=loss)
    matrix = sparse.diags_array(list(h.astype(noise.dtype)), offsets=-t, shape=(n, n)).tocsc()[:, ::-1]
    assert_promise(result, matrix, y.astype(noise.dtype), sigma, loss, tol=1e-4 if dtype is np.float32 else 1e-6)
    assert gram_rows.called


@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize("sums", [0, 1, 50])
def test_dependent_columns_take_a_few_products_to_an_answer_or_to_none(sums, single):
    p, loss = load_problem(PROBLEMS / "watch" / "dependent.py", sums=sums, single=single), Huber(0.5)
    reached, missed = (
        solve(p.D, p.y, share * rho(loss, p.noise), loss=loss, intercept=p.intercept) for share in (1, 0.97)
    )
    assert (reached.status, missed.status) == ("converged", "infeasible")
    assert missed.norm1 < 1.5 * reached.norm1
    assert max(reached.matvecs, missed.matvecs) < 200


@pytest.mark.parametrize(("m", "n"), [(60, 12), (300, 40), (2000, 40), (11_000, 200)])
@pytest.mark.parametrize("seed", range(3))
def test_columns_that_differ_by_their_rounding_count_as_dependent(m, n, seed):
    rng = np.random.default_rng(seed)
    D = normal(rng, m, n)
    D[:, ::4] = D[:, 1::4] + D[:, 2::4]
    y = D @ normal(rng, n) + 10.0**-seed * normal(rng, m)
    least = np.linalg.norm(y - D @ np.linalg.lstsq(D, y)[0])
    result = solve(D.astype(np.float32), y.astype(np.float32), least / 2)
    assert (result.status, result.rho) == ("infeasible", pytest.approx(least, rel=1e-4))


@pytest.mark.parametrize("inner", ["auto", "active-set", "gradient"])
def test_lambda_stays_near_its_answer(inner, caplog):
    """Neither gradient steps nor a few columns can fit the beads, however low λ is."""
    p = load_problem(PROBLEMS / "watch" / "beads.py", side=24)
    with caplog.at_level(logging.DEBUG, "rfbench"):
        assert solve(p.D, p.y, np.linalg.norm(p.noise), nonneg=True, inner=inner).success
    lambdas = [record.args[1] for record in caplog.records if "bracket" in record.msg]
    assert min(lambdas) > lambdas[-1] / 100
