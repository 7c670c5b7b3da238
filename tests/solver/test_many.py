"""`solve_many` gives each signal what `solve` would."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
import pandas as pd
import pylops
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from rfbench import Huber, LeastSquares, StudentT, solve, solve_many
from rfbench.solver.many.batch import BatchSolver
from tests.models import FORMS, Case, case

RNG = np.random.default_rng(0)
D, Y = RNG.standard_normal((20, 50)), RNG.standard_normal((20, 300))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("features", "dtype", "loss"),
    [
        ([], float, LeastSquares()),
        (["weights", "nonneg"], float, LeastSquares()),
        (["intercept", "free"], float, LeastSquares()),
        (["intercept", "mask"], float, LeastSquares()),
        (["free", "nonneg"], float, LeastSquares()),
        (["groups"], float, LeastSquares()),
        ([], complex, LeastSquares()),
        (["intercept"], float, Huber(0.1)),
    ],
)
def test_each_against_its_certificate_and_clarabel(form, features, dtype, loss):
    c = case(0, [*features, "joint"], dtype)
    sigmas = [factor * loss.value(e) for factor, e in zip((1, 2, 5), c.noise.T, strict=True)]
    results = solve_many(FORMS[form](c.D), c.y, sigmas, loss=loss, **c.options)
    for y, sigma, result in zip(c.y.T, sigmas, results, strict=True):
        (one := Case(c.D, y, None, c.options)).assert_promise(result, sigma, loss)
    assert result.norm1 == pytest.approx(one.clarabel(loss, sigma), rel=1e-5)


def test_each_has_its_own_status():
    tall = D.T[:, :5]
    signals = np.column_stack([tall[:, 0], np.zeros(50), D[10], tall[:, 1], D[11]])
    results = solve_many(tall, signals, [0.1, 0.1, 0.1, 0, 100])
    assert [r.status for r in results] == ["converged", "converged", "infeasible", "converged", "converged"]
    assert [r.nnz for r in results] == [1, 0, 5, 1, 0]
    assert results[2].rho == pytest.approx(np.linalg.lstsq(tall, D[10])[1][0] ** 0.5)


def test_columns_too_alike_for_a_gram_matrix():
    A = np.vander(np.linspace(0, 1, 40), 12)
    signals = A @ RNG.standard_normal((12, 6))
    for y, result in zip(signals.T, solve_many(A, signals, 1e-6), strict=True):
        Case(A, y, None).assert_promise(result, 1e-6, LeastSquares())


def test_threads_change_nothing():
    with threadpool_limits(1):
        alone = solve_many(D, Y, 1.0)
    with threadpool_limits(3):
        shared = solve_many(D, Y, 1.0)
    np.testing.assert_allclose([r.x for r in alone], [r.x for r in shared], atol=1e-12)
    np.testing.assert_allclose(shared[-1].x, solve(D, Y[:, -1], 1.0).x, atol=1e-5)


def test_options_reach_every_signal():
    steps, starts = [], np.column_stack([r.x for r in solve_many(D, Y[:, :3], 1.0)])
    results = solve_many(D, Y[:, :3], 1.0, method="pegasus", callback=steps.append)
    assert steps == [step for result in results for step in result.history]
    assert all(r.success and r.iterations <= 1 for r in solve_many(D, Y[:, :3], 1.0, x0=starts))
    assert {r.status for r in solve_many(D, Y[:, :3], 1.0, method="illinois", max_iter=2)} == {"iteration_limit"}
    assert all(r.success and r.dual is None for r in solve_many(D, Y[:, :2], 0.1, loss=StudentT()))


def test_types_and_shapes():
    single = solve_many(D.astype(np.float32), Y.astype(np.float32), 1.0)
    assert all(r.success and r.x.dtype == np.float32 for r in single)
    assert len(solve_many(pd.DataFrame(D), pd.DataFrame(np.rint(9 * Y).astype(np.int16)), 5)) == 300
    assert solve_many(D, Y[:, :0], 1.0) == []
    images = solve_many(pylops.Smoothing2D((3, 3), (4, 5)), Y[:, :3].reshape(4, 5, 3), 4.0)
    assert [r.x.shape for r in images] == [(4, 5)] * 3


def test_memory_beyond_the_answers_does_not_grow():
    def spare(signals):
        tracemalloc.start()
        results = solve_many(D, signals, 3.5)
        kept, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert len(results) == signals.shape[1]
        return peak - kept

    solve_many(D, Y, 3.5)
    assert spare(many := np.tile(Y, 100)) < many.nbytes / 2


@pytest.mark.parametrize(
    ("signals", "sigma", "message"),
    [
        (Y[:, 0], 1, "a column for each signal"),
        (Y.T, 1, "300 entries, but D has 20 rows"),
        (Y, [1, 2], "sigma has 2 entries, but Y has 300 columns"),
        (Y, -np.ones(300), "not negative"),
        (np.where(np.arange(300) == 217, np.nan, Y), 1, "column 217 of Y contains NaN"),
        (pd.DataFrame(Y)[::-1], 1, "another order"),
    ],
)
def test_bad_arguments(signals, sigma, message):
    with pytest.raises(ValueError, match=message):
        solve_many(pd.DataFrame(D), signals, sigma)


def test_calls_that_overlap_restore_the_threads(monkeypatch):
    """The first to start is the first to end, so each would restore what it had found."""
    entered, released, prepare = [Event(), Event()], [Event(), Event()], BatchSolver.__init__

    def held_up(*arguments):
        turn = sum(event.is_set() for event in entered)
        entered[turn].set()
        released[turn].wait(60)
        prepare(*arguments)

    monkeypatch.setattr(BatchSolver, "__init__", held_up)
    with threadpool_limits(2), ThreadPoolExecutor(2) as executor:
        before, calls = threadpool_info(), []
        for event in entered:
            calls.append(executor.submit(solve_many, D, Y, 1.0))
            assert event.wait(60)
        for event, call in zip(released, calls, strict=True):
            event.set()
            assert all(result.success for result in call.result())
        assert all(pool in threadpool_info() for pool in before)


@pytest.mark.parametrize(
    ("limit", "status"), [({"max_iter": 1}, "iteration_limit"), ({"max_seconds": 0}, "time_limit")]
)
def test_limits_hold_for_signals_that_are_solved_together(limit, status):
    assert {result.status for result in solve_many(D, Y, 0.01, **limit)} == {status}
    generous = solve_many(D, Y, 0.01, max_iter=100, max_seconds=100)
    assert [result.matvecs for result in generous] == [result.matvecs for result in solve_many(D, Y, 0.01)]
