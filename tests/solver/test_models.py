"""Free entries, an intercept, masks of signs, groups and joint signals: alone and together."""

import tracemalloc

import numpy as np
import pandas as pd
import pylops
import pytest
from scipy.optimize import nnls

from rfbench import Huber, LeastSquares, StudentT, frontier, solve, solve_joint, solve_tau
from rfbench.solver.inner.engines.conjugate import ConjugateGradient
from rfbench.solver.inner.solvers import INNER_SOLVERS
from tests.models import FEATURES, FORMS, Case, case
from tests.oracles import CONVEX, LOSSES, METHODS, normal, real_form, rho

ALL = [feature for feature in FEATURES if feature != "nonneg"]
MODELS = [*([feature] for feature in FEATURES), ["free", "nonneg"], ["joint", "nonneg", "weights"], ALL]
each_model = pytest.mark.parametrize("features", MODELS, ids="+".join)


@each_model
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("loss", CONVEX)
def test_against_clarabel(features, dtype, loss):
    c = case(1, features, dtype)
    sigma = rho(loss, c.noise)
    optimum = c.clarabel(loss, sigma)
    for form in FORMS:
        c.assert_promise(result := c.solve(sigma, form, loss=loss), sigma, loss)
        assert result.norm1 == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("features", [["intercept", "free"], ["mask"], ["groups"], ALL], ids="+".join)
@pytest.mark.parametrize(
    ("method", "loss"), [(m, loss) for m in METHODS for loss in LOSSES if loss.convex or m != "newton"]
)
def test_every_method(features, method, loss):
    c = case(2, features)
    sigma = 0.2 * rho(loss, c.D @ c.solve(rho(loss, c.noise), loss=loss).x)
    c.assert_promise(c.solve(sigma, loss=loss, method=method), sigma, loss)


@pytest.mark.parametrize("seed", range(60))
def test_random_models_on_hard_columns(seed):
    rng = np.random.default_rng(seed)
    dtype, loss = [float, complex][seed % 4 == 0], CONVEX[seed % 2]
    D = normal(rng, *[(24, 40), (60, 20), (40, 120)][seed % 3], dtype=dtype)
    D = [D.cumsum(axis=1) + 5, D * 10 ** rng.uniform(-2, 2, D.shape[1]), D][rng.integers(3)]
    D[:, 1], D[:, 2], D[:, 3] = D[:, 0], 1, 0
    c = case(seed, [feature for feature in FEATURES if rng.random() < 0.4], dtype, D=D, noise=0.05 * (seed % 7 > 0))
    sigma = rho(loss, c.noise)
    c.assert_promise(c.solve(sigma, rng.choice(list(FORMS)), loss=loss), sigma, loss)


@each_model
def test_the_papers_inner_solver_and_a_start(features):
    c, loss = case(3, features), Huber(0.1)
    sigma = 3 * rho(loss, c.noise)
    c.assert_promise(first := c.solve(sigma, loss=loss, inner="spg"), sigma, loss)
    c.assert_promise(again := c.solve(sigma, loss=loss, x0=first.x), sigma, loss)
    assert again.iterations <= 1


@pytest.mark.parametrize("features", [["intercept"], ["free", "nonneg"], ["groups", "free", "mask", "intercept"]])
@pytest.mark.parametrize("loss", CONVEX)
def test_frontier_against_clarabel(features, loss):
    c, taus = case(4, features), [0, 0.5, 2]
    for tau, result in zip(taus, frontier(c.D, c.y, taus, loss=loss, **c.options), strict=True):
        assert result.success
        assert c.norm(result.x) <= tau * (1 + 1e-9)
        assert rho(loss, c.y - c.D @ result.x - result.intercept) == pytest.approx(c.clarabel(loss, tau=tau), rel=1e-5)
        assert solve_tau(c.D, c.y, tau, loss=loss, **c.options).rho == pytest.approx(result.rho, rel=1e-5)
        value, polar = c.dual_terms(loss, result.dual)
        assert value - tau * polar == pytest.approx(result.rho, rel=1e-5)


@pytest.mark.parametrize("features", [["intercept"], ["free", "nonneg"], ["groups", "free", "mask", "intercept"]])
def test_the_frontier_of_student_is_stationary(features):
    c, loss = case(4, features), StudentT(0.5)
    c.y += 1e5 * c.options["intercept"]
    for result in frontier(c.D, c.y, [0, 0.5, 2], loss=loss, **c.options):
        assert result.success, result.message
        w = loss.gradient(c.y - c.D @ result.x - result.intercept)
        assert abs(w.sum()) * c.options["intercept"] < 1e-8


@pytest.mark.parametrize("features", [["intercept"], ["free", "mask"], ALL], ids="+".join)
@pytest.mark.parametrize("loss", CONVEX)
def test_infeasible_gives_the_least_misfit(features, loss):
    c = case(5, features, m=60, n=15)
    least = c.clarabel(loss)
    result = c.solve(0.9 * least, loss=loss)
    assert result.status == "infeasible"
    assert result.rho == pytest.approx(least, rel=1e-5)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("form", FORMS)
def test_an_intercept_makes_offsets_irrelevant(loss, form):
    c = case(6, ["intercept"], m=60, n=80, noise=0.02)
    c.y[:3] += 40
    c.noise[:3] += 40
    sigma, offsets = rho(loss, c.noise), np.linspace(-1e4, 2e4, 80)
    plain, moved = (d.solve(sigma, form, loss=loss) for d in (c, Case(c.D + offsets, c.y + 1e6, c.noise, c.options)))
    assert moved.success
    np.testing.assert_allclose(moved.x, plain.x, atol=2e-3)
    assert moved.intercept + offsets @ moved.x - 1e6 == pytest.approx(plain.intercept, abs=1e-2)


@pytest.mark.parametrize("features", [["intercept", "free"], ["groups"], ["joint", "intercept"]], ids="+".join)
def test_student_ignores_outliers(features):
    c = case(7, features, m=80, n=60, noise=0.01)
    clean, loss = c.y - c.noise, StudentT((2 * c.noise.std()) ** 2)
    c.y[:6] += 100
    result = c.solve(rho(loss, c.y - clean), loss=loss)
    assert result.success
    assert np.abs(c.D @ result.x + result.intercept - clean).max() < 6 * c.noise.std()


def test_closed_forms():
    y = np.array([3.0, 4, 0, 0.5])
    np.testing.assert_allclose(solve(np.eye(4), y, 1.25**0.5, groups=list("bbaa")).x, [2.4, 3.2, 0, 0], atol=1e-6)
    assert solve(np.eye(4), y, 0, groups=list("bbaa"), weights=[10, 1]).norm1 == pytest.approx(10, rel=1e-5)
    np.testing.assert_allclose(solve(np.eye(4), y, 1.25**0.5, weights=[0, 1, 1, 1]).x, [3, 3, 0, 0], atol=1e-6)
    mean = solve(np.eye(4), y, 10, intercept=True)
    assert (mean.intercept, mean.nnz, mean.norm1) == pytest.approx((y.mean(), 0, 0))
    assert solve(np.eye(5), [1, 2, 3, 4, 1e9], 1e10, loss=Huber(1e-3), intercept=True).intercept == pytest.approx(3)
    assert solve(np.eye(4), y, 1).intercept == 0


@pytest.mark.parametrize("loss", LOSSES)
def test_a_constant_y_needs_only_the_intercept(loss):
    result = solve(case(0, []).D, np.full(24, 0.1), 0, loss=loss, intercept=True)
    assert (result.status, result.nnz, result.intercept) == ("converged", 0, pytest.approx(0.1))


@pytest.mark.parametrize("nonneg", [False, True])
def test_with_all_free_it_is_least_squares(nonneg):
    c = case(8, [], m=50, n=10, noise=1.0)
    expected = nnls(c.D, c.y)[0] if nonneg else np.linalg.lstsq(c.D, c.y)[0]
    least = np.linalg.norm(c.y - c.D @ expected)
    for sigma, status in [(1.01 * least, "converged"), (0.99 * least, "infeasible")]:
        result = solve(c.D, c.y, sigma, weights=np.zeros(10), nonneg=nonneg)
        assert (result.status, result.norm1) == (status, 0)
        np.testing.assert_allclose(result.x, expected, atol=1e-10)


@pytest.mark.parametrize("loss", CONVEX)
def test_dummies_that_add_up_to_the_intercept(loss):
    c = case(9, ["intercept"], m=60)
    c.D[:, :4], c.options["weights"] = np.eye(4)[np.arange(60) % 4], np.arange(40) >= 4
    sigma = 0.2 * rho(loss, c.y - c.y.mean())
    c.assert_promise(result := c.solve(sigma, loss=loss), sigma, loss)
    assert result.norm1 == pytest.approx(c.clarabel(loss, sigma), rel=1e-5)


@pytest.mark.parametrize("features", [["intercept", "free"], ALL], ids="+".join)
def test_single_precision(features):
    c = case(10, features)
    c.D, c.y, loss = c.D.astype(np.float32), c.y.astype(np.float32), Huber(0.1)
    sigma = rho(loss, c.noise)
    result = c.solve(sigma, loss=loss)
    assert result.x.dtype == np.float32
    Case(c.D.astype(float), c.y.astype(float), c.noise, c.options).assert_promise(result, sigma, loss, tol=1e-4)


def test_images_through_pylops_with_a_free_coarse_band():
    rng, shape = np.random.default_rng(0), (16, 16)
    D = pylops.Smoothing2D((3, 3), shape) @ pylops.signalprocessing.DWT2D(shape, wavelet="haar", level=2).H
    images = np.kron(rng.random((4, 4, 3)), np.ones((4, 4, 1))) + 0.01 * rng.standard_normal((*shape, 3))
    weights = np.ones(shape)
    weights[:4, :4] = 0
    sigma = 0.05 * np.linalg.norm(images)
    result = solve_joint(D, images, sigma, weights=weights, intercept=True)
    assert (result.x.shape, result.dual.shape, result.intercept.shape) == ((*shape, 3), (*shape, 3), (3,))
    flat = solve_joint(D, images.reshape(-1, 3), sigma, weights=weights.ravel(), intercept=True)
    options = {"weights": weights.ravel(), "intercept": True}
    Case(real_form(D, False)[0], images.reshape(-1, 3), None, options).assert_promise(flat, sigma, LeastSquares())
    assert np.array_equal(flat.x, result.x.reshape(-1, 3))


@pytest.mark.parametrize("loss", CONVEX)
def test_a_real_fft_with_a_complex_intercept(loss):
    D = pylops.Restriction(33, np.arange(1, 33, 2), dtype=complex) @ pylops.signalprocessing.FFT(64, real=True)
    A, x = real_form(D, False)[0], np.repeat(np.isin(np.arange(32), [3, 9]), 2) * 1.0
    y, groups = A @ x + 2 - 1j, np.arange(64) // 2
    result = solve(D, y, 0.05, loss=loss, groups=groups, intercept=True)
    assert result.success
    assert result.x.dtype == float
    assert abs(result.dual.sum()) < 1e-12
    assert rho(loss, y - A @ result.x - result.intercept) <= 0.05 * (1 + 1e-6)


def test_joint_signals_need_no_kronecker_product():
    rng = np.random.default_rng(0)
    D, X = rng.standard_normal((60, 300)), rng.standard_normal((300, 200)) * (np.arange(300) < 10)[:, None]
    solve_joint(D, (Y := D @ X)[:, :2], 1.0)
    tracemalloc.start()
    result = solve_joint(D, Y, 0.01 * np.linalg.norm(Y))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success
    assert np.array_equal(np.linalg.norm(result.x, axis=1) > 0.5, X.any(axis=1))
    assert peak < 30 * X.nbytes  # a Kronecker product with the support alone would take 400 times as much


def test_one_joint_signal_is_the_plain_problem():
    c = case(11, ["intercept"])
    joint, plain = solve_joint(c.D, c.y[:, None], 1.0, intercept=True), c.solve(1.0)
    assert np.array_equal(joint.x, plain.x[:, None])
    assert joint.intercept.tolist() == [plain.intercept]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": [0, 1]}, "groups has 2 labels, but D has 3 columns"),
        ({"groups": [[0, 1], [2]]}, "one for each column"),
        ({"groups": 3}, "one for each column"),
        ({"groups": [0, 1, np.nan]}, "missing label"),
        ({"groups": ["a", None, "b"]}, "none missing"),
        ({"groups": [0, 1, 1], "weights": [1, 1, 1]}, "there are 2 groups"),
        ({"groups": list("abb"), "weights": pd.Series({"b": 1, "a": 2})}, "sorted order"),
        ({"nonneg": [True, False]}, "nonneg has 2 entries"),
        ({"nonneg": [0, 2]}, "not the columns' numbers"),
        ({"weights": [1, -1, 1]}, "positive or 0"),
        ({"intercept": 1.5}, "intercept must be True or False"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        solve(np.eye(3), np.ones(3), 0.1, **options)


@pytest.mark.parametrize(
    ("Y", "options", "message"),
    [
        (np.ones(3), {}, "a column for each signal"),
        (np.ones((2, 3)), {}, "3 rows"),
        (np.ones((3, 0)), {}, "no columns"),
        (np.array([[1, 1], [1, np.nan], [1, 1]]), {}, "NaN"),
        (np.ones((3, 2)), {"x0": np.ones((3, 3))}, "x0 has 3 columns"),
        (np.ones((3, 2)), {"weight": 1}, "unknown option 'weight'"),
    ],
)
def test_bad_joint_arguments(Y, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        solve_joint(np.eye(3), Y, 0.1, **options)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("loss", CONVEX)
@pytest.mark.parametrize("inner", ["auto", "gradient"])
def test_columns_in_the_span_of_the_free_ones(form, loss, inner, monkeypatch):
    monkeypatch.setitem(INNER_SOLVERS, "gradient", lambda model, target: [ConjugateGradient])
    for seed in range(8):
        rng = np.random.default_rng(seed)
        D = np.column_stack([normal(rng, 60, 5), np.eye(3)[rng.integers(3, size=60)], np.ones(60)])
        weights = np.r_[0, 0, np.ones(8)] if seed % 2 else np.ones(10)
        D = np.column_stack([D, 0.3 * D[:, 0] - 7 * D[:, 1] + 2])
        c = Case(D, D @ normal(rng, 10) + normal(rng, 60), None, {"intercept": True, "weights": weights})
        sigma = 1.001 * c.solve(0.0, loss=loss).rho
        result = c.solve(sigma, form, loss=loss, inner=inner)
        c.assert_promise(result, sigma, loss)
        assert not result.x[8]
    assert result.norm1 == pytest.approx(c.clarabel(loss, sigma), rel=1e-5)


@pytest.mark.parametrize("container", [lambda c: c, pd.Series, pd.CategoricalIndex])
def test_weights_go_by_the_order_of_ordered_categories(container):
    c, names = case(0, []), ["low", "mid", "unused", "high"]
    codes, sigma = np.resize([3, 0, 1], 40), rho(LeastSquares(), c.noise)
    groups = container(pd.Categorical.from_codes(codes, names, ordered=True))
    expected = solve(c.D, c.y, sigma, groups=codes, weights=[1, 2, 9]).norm1
    for weights in ([1, 2, 9], pd.Series({"low": 1, "mid": 2, "high": 9})):
        assert solve(c.D, c.y, sigma, groups=groups, weights=weights).norm1 == pytest.approx(expected)
    with pytest.raises(ValueError, match="low, mid, high"):
        solve(c.D, c.y, sigma, groups=groups, weights=pd.Series({"high": 9, "low": 1, "mid": 2}))
