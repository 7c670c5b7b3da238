"""`yerr` against the same problem with its rows divided by hand, and against Clarabel."""

import tracemalloc

import numpy as np
import pandas as pd
import pylops
import pytest
from scipy import sparse

from rfbench import Huber, Loss, StudentT, calibrate, frontier, recover, solve, solve_joint, solve_many, solve_tau
from tests.oracles import CONVEX, assert_promise, clarabel, dual_bound, normal, planted, rho
from tests.solver.test_masks import FORMS


def uneven(seed=0, dtype=float, m=45, n=80):
    """The rows' noise spreads over a factor of 100."""
    D, _, x = planted(seed, m, n, 4, dtype=dtype)
    rng = np.random.default_rng([seed, 1])
    yerr = 0.1 * 10 ** rng.uniform(-1, 1, m)
    return D, D @ x + yerr * normal(rng, m, dtype=dtype), x, yerr


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("loss", CONVEX)
@pytest.mark.parametrize("dtype", [float, complex])
def test_the_optimum_and_its_certificate(form, loss, dtype):
    D, y, x, yerr = uneven(dtype=dtype)
    A, b = D / yerr[:, None], y / yerr
    sigma = rho(loss, b - A @ x)
    result = solve(form(D), y, sigma, loss=loss, yerr=yerr)
    assert result.norm1 == pytest.approx(clarabel(A, b, sigma, loss), rel=1e-5)
    assert result.rho == pytest.approx(rho(loss, b - A @ result.x))
    assert dual_bound(A, b, sigma, loss, result.dual) == pytest.approx(result.norm1, rel=1e-5)


def test_a_nonconvex_loss():
    D, y, x, yerr = uneven()
    A, b, loss = D / yerr[:, None], y / yerr, StudentT(4.0)
    sigma = loss.value(b - A @ x)
    assert_promise(solve(D, y, sigma, loss=loss, yerr=yerr), A, b, sigma, loss)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("loss", ["ls", Huber(1.0)])
@pytest.mark.parametrize("model", [{}, {"nonneg": True}, {"groups": np.arange(80) // 2}], ids=str)
def test_an_intercept_is_a_constant_in_the_units_of_y(form, loss, model):
    """By hand it is a free column of 1/yerr. A mask comes on top."""
    D, y, _, yerr = uneven()
    good = np.arange(45) % 7 != 3
    by_hand = {"weights": np.r_[np.ones(40 if "groups" in model else 80), 0]}
    by_hand |= {name: np.r_[np.broadcast_to(value, 80), 0 if name == "nonneg" else 40] for name, value in model.items()}
    A, b = (np.c_[D, np.ones(45)] / yerr[:, None])[good], ((y + 3) / yerr)[good]
    given = form(D), np.ma.array(y + 3, mask=~good)
    options = {"loss": loss, "intercept": True, "yerr": np.where(good, yerr, np.nan), **model}
    for function, level in (solve, 30.0), (solve_tau, 2.0):
        ours, theirs = function(*given, level, **options), function(A, b, level, loss=loss, **by_hand)
        assert ours.success, ours.message
        np.testing.assert_allclose([*ours.x, ours.intercept], theirs.x, atol=2e-3)


@pytest.mark.parametrize("count", [2, 30])
def test_several_signals_and_the_frontier(count):
    D, y, _, yerr = uneven()
    Y, A = np.outer(y, np.arange(1.0, count + 1)), D / yerr[:, None]
    ours = [*solve_many(D, Y, 7.0, yerr=yerr), solve_joint(D, Y, 200.0, yerr=yerr), *frontier(D, y, [1, 2], yerr=yerr)]
    B = Y / yerr[:, None]
    theirs = [*solve_many(A, B, 7.0), solve_joint(A, B, 200.0), *frontier(A, y / yerr, [1, 2])]
    for one, other in zip(ours, theirs, strict=True):
        assert one.success
        assert (one.norm1, one.rho) == pytest.approx((other.norm1, other.rho), rel=1e-5)
    for result, column in zip(solve_many(D, Y + 5, 7.0, yerr=yerr, intercept=True), Y.T + 5, strict=True):
        assert np.linalg.norm((column - D @ result.x - result.intercept) / yerr) == pytest.approx(7, rel=1e-5)


@pytest.mark.parametrize("kind", ["table", "sparse"])
def test_engines_that_read_the_entries(kind):
    """A tall table is not copied."""
    rng = np.random.default_rng(0)
    D = (
        normal(rng, 40_000, 60)
        if kind == "table"
        else sparse.random_array((2000, 4000), density=0.003, rng=rng).tocsr()
    )
    (m, n), yerr = D.shape, rng.uniform(0.2, 5, D.shape[0])
    y = D @ (normal(rng, n) * (rng.random(n) < 0.3)) + 0.01 * yerr * normal(rng, m)
    theirs = solve(sparse.diags_array(1 / yerr) @ D, y / yerr, 0.02 * m**0.5)
    tracemalloc.start()
    ours = solve(D, y, 0.02 * m**0.5, yerr=yerr)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (ours.status, ours.norm1) == ("converged", pytest.approx(theirs.norm1, rel=1e-5))
    assert kind == "sparse" or peak < D.nbytes / 2


def test_single_precision_and_pictures():
    D, y, _, yerr = uneven()
    result = solve(D.astype("f"), y.astype("f"), 7.0, yerr=yerr)
    assert (result.x.dtype, result.norm1) == (np.float32, pytest.approx(solve(D, y, 7.0, yerr=yerr).norm1, rel=1e-3))
    C, rng = pylops.signalprocessing.DCT((6, 8)).H, np.random.default_rng(0)
    picture, errors = normal(rng, 6, 8), rng.uniform(1, 3, (6, 8))
    result = solve(C, picture, 1.0, yerr=errors)
    assert np.linalg.norm((picture - C @ result.x) / errors) == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_calibrate_and_recover_need_only_the_ratios(seed):
    D, y, x, yerr = uneven(seed, m=120)
    y += 2
    found, scaled = (recover(D, y, yerr=unit * yerr, intercept=True) for unit in (1, 50))
    assert found.noise == pytest.approx(1, rel=0.3)
    assert (scaled.noise, scaled.intercept) == pytest.approx((found.noise / 50, found.intercept), rel=1e-2)
    assert found.loss.value((y - D @ found.x - found.intercept) / yerr) == pytest.approx(found.sigma, rel=1e-5)
    assert np.linalg.norm(found.x - x) < 0.6 * np.linalg.norm(recover(D, y, intercept=True).x - x)
    chosen, again = (calibrate(D, y, yerr=unit * yerr, intercept=True) for unit in (1, 50))
    assert chosen.sigma == pytest.approx(50 * again.sigma, rel=1e-2)
    assert chosen.sigma == pytest.approx(120**0.5, rel=0.25)


def test_a_constant_is_explained_to_rounding():
    D, _, _, yerr = uneven()
    found = recover(D, np.full(45, 5.0), yerr=yerr, intercept=True, select=True)
    assert (found.result.status, found.x.any(), found.intercept) == ("converged", False, pytest.approx(5))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda e: np.where(np.arange(45) == 7, 0, e), "is 0 in row 7"),
        (lambda e: np.where(np.arange(45) == 8, -1, e), "is -1 in row 8"),
        (lambda e: np.where(np.arange(45) == 9, np.nan, e), "is nan in row 9"),
        (lambda e: np.ma.array(e, mask=np.arange(45) == 3), "in row 3"),
        (lambda e: e[1:], "44 entries, but it needs one for each of the 45 rows"),
        (lambda e: e.reshape(5, 9), r"shape \(5, 9\)"),
        (lambda e: 0.1, "one for each of the 45 rows"),
        (lambda e: 1j * e, "must be real"),
        (lambda e: 1e-200 * e, "y/yerr is of size"),
        (lambda e: pd.Series(e)[::-1], "another order.*position 0 it has 44"),
    ],
)
@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame])
def test_what_is_refused(change, message, form):
    D, y, _, yerr = uneven()
    with pytest.raises(ValueError, match=message):
        solve(form(D), pd.Series(y), 1.0, yerr=change(yerr))


@pytest.mark.parametrize("is_convex", [True, False])
def test_a_loss_that_weights_its_rows_is_pointed_to_yerr(is_convex):
    rng = np.random.default_rng(0)
    D, y, weights = rng.standard_normal((30, 60)), rng.standard_normal(30), rng.uniform(1, 2, 30)

    class Weighted(Loss):
        convex = is_convex

        def value(self, r):
            return float(weights @ r**2) / 2

        def gradient(self, r):
            return weights * r

    with pytest.raises(ValueError, match=r"Weighted .* pass yerr"):
        solve(D, y, 3.0, loss=Weighted(), intercept=True)
