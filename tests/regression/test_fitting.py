"""`fit` against planted models, least squares on the true columns, and `LassoCV`."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.datasets import load_diabetes
from sklearn.linear_model import LassoCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from rfbench.regression.fitting import fit
from rfbench.regression.inputs import Inputs
from rfbench.regression.leverage import far_rows
from rfbench.regression.linear import Settings
from rfbench.solver.arguments.request import Options, Request
from rfbench.solver.selection.autoregression import Precision
from rfbench.solver.selection.select import Selector


def fitted(D, y, categories=None, **settings):
    found = fit(Inputs(D, [f"x{k}" for k in range(D.shape[1])], categories or {}), y, Settings(**settings))
    assert found.linear.result.success
    return found


def two_of_ten(seed, m=100, noise=0.5):
    rng = np.random.default_rng(seed)
    D = rng.standard_normal((m, 10))
    return D, 3 * D[:, 0] + 2 * D[:, 1] + noise * rng.standard_normal(m)


def least_squares(D, y):
    return np.linalg.lstsq(np.column_stack([D, np.ones(len(y))]), y)[0][:-1]


@pytest.mark.parametrize(("m", "column", "cell"), [(100, 0, 999), (100, 1, -999), (100, 1, 1e12), (5000, 1, 999)])
def test_a_bad_cell_is_set_aside(m, column, cell):
    D, y = two_of_ten(0, m)
    D[17, column] = cell
    found = fitted(D, y)
    assert found.aside == {17: f"x{column}"}
    np.testing.assert_allclose(found.linear.result.x, [3, 2, *[0] * 8], atol=0.2)


def test_of_a_far_cluster_only_the_rows_that_mislead_are_named():
    """As in the data of Hawkins, Bradu and Kass, where the ten predict each other."""
    rng = np.random.default_rng(1)
    D, y = rng.uniform(0, 3, (75, 3)), 0.5 * rng.standard_normal(75)
    D[:14] += [10, 20, 30]
    y[:10] += 10
    assert sorted(fitted(D, y).outliers) == list(range(10))


@pytest.mark.parametrize("seed", range(3))
def test_a_few_far_rows_do_not_flatten_a_slope(seed):
    """As the four giants do among the stars of CYG OB1."""
    rng = np.random.default_rng(0)
    D = 4.4 + 0.11 * rng.standard_normal((47, 1))
    y = 2.25 * D[:, 0] - 5 + 0.3 * rng.standard_normal(47)
    D[:4], y[:4] = 3.5, [5.7, 5.9, 6.0, 6.3]
    found = fitted(D, y, seed=seed)
    assert sorted(found.outliers) == [0, 1, 2, 3]
    standard_error = 0.3 / np.linalg.norm(D[4:] - D[4:].mean())
    assert abs(found.linear.result.x[0] - 2.25) < 2 * standard_error


def test_the_tail_of_a_skewed_column_stays():
    rng = np.random.default_rng(0)
    D = rng.lognormal(0, 1.2, (400, 3))
    y = D[:, 0] * (1 + 0.12 * rng.standard_normal(400)) + 0.1 * rng.standard_normal(400)
    assert far_rows(D).rows.size
    assert fitted(D, y).aside == {}


def test_a_tail_with_diminishing_returns_is_not_taken_for_mistakes():
    """A line through the small values overshoots the whole tail. Only its last, scattered rows look like mistakes."""
    rng = np.random.default_rng(0)
    D = rng.lognormal(0, 1.5, (500, 1))
    found = fitted(D, 10 * D[:, 0] ** 0.5 + rng.standard_normal(500))
    assert set(found.aside) <= set(np.argsort(D[:, 0])[-10:])


def test_many_levels_beside_a_column_with_a_large_offset():
    rng = np.random.default_rng(0)
    seconds, codes, effects = 1.7e9 + 1e4 * rng.random((4000, 1)), rng.integers(300, size=4000), rng.random(300)
    y = 1e-3 * (seconds[:, 0] - 1.7e9) + 5 * effects[codes] + 0.1 * rng.standard_normal(4000)
    model = fitted(seconds, y, {"kind": codes.astype(str).astype(object)}).model("y")
    errors = [model.categories["kind"].effects[str(code)] for code in range(300)] - 5 * effects
    assert (model.numbers["x0"], errors.std()) == (pytest.approx(1e-3, rel=0.01), pytest.approx(0.03, abs=0.02))


def test_far_rows_are_the_same_in_a_sparse_matrix():
    rng = np.random.default_rng(0)
    D = rng.lognormal(0, 0.7, (200, 6)) * (rng.random((200, 6)) < [0.05, 0.2, 0.5, 0.9, 1, 0])
    D[:, 4], D[7, 4] = D[:, 4] + 100, 0
    dense, other = far_rows(D), far_rows(sparse.csr_array(D))
    assert (dense.rows[0], dense.columns[0]) == (7, 4)
    assert (dense.rows.tolist(), dense.columns.tolist()) == (other.rows.tolist(), other.columns.tolist())


@pytest.mark.parametrize(("size", "errors"), [(1, [200]), (4, [140, 110, 60])])
def test_a_wrong_y_does_not_take_over_a_rare_category(size, errors):
    D, y = two_of_ten(0)
    y[: len(errors)] += errors
    found = fitted(D, y, {"kind": np.array((["rare"] * size + ["a", "b", "c"] * 33)[:100], object)})
    assert found.outliers.tolist() == list(range(len(errors)))
    assert abs(found.model("y").categories["kind"].effects["rare"]) < 1


@pytest.mark.parametrize(("seed", "wrong"), [(0, 0), (1, 10)])
def test_selection_finds_the_support_and_does_not_shrink(seed, wrong):
    rng = np.random.default_rng(seed)
    D, x = rng.standard_normal((150, 400)), np.r_[rng.choice([-1, 1], 10) * (1 + rng.random(10)), np.zeros(390)]
    y = D @ x + 0.5 * rng.standard_normal(150)
    y[:wrong] += 25
    ours = fitted(D, y, select=True).linear.result.x
    assert (np.count_nonzero(ours[:10]), np.count_nonzero(ours[10:]) <= 2) == (10, True)
    assert np.linalg.norm(ours - x) < 1.6 * np.linalg.norm(least_squares(D[wrong:, :10], y[wrong:]) - x[:10])


def test_the_held_out_error_accounts_for_the_selection():
    """Among many weak columns, those that are picked flatter the rows that picked them."""
    ratios = []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        D = rng.standard_normal((2060, 300))
        y = D[:, :8].sum(axis=1) + rng.standard_normal(2060)
        found = fitted(D[:60], y[:60], select=True, loss="ls")
        new = y[60:] - D[60:] @ found.linear.result.x - found.linear.result.intercept
        ratios.append(found.scores(np.arange(60))[0].rms_error / np.sqrt(np.mean(new**2)))
    assert np.mean(ratios) > 0.95


def test_elimination_drops_copies_and_noise():
    D, y = two_of_ten(0, noise=0.3)
    model = Request(np.column_stack([D, -2 * D[:, 0], np.ones(100)]), [y], "ls", Options()).model
    found = Selector(model, np.arange(12), True, 0.1, Precision()).selection()
    assert list(np.flatnonzero(found.solution.x)) in ([0, 1], [1, 10])
    assert found.noise == pytest.approx(np.std(y - D[:, :2] @ least_squares(D[:, :2], y), ddof=3))


@pytest.mark.parametrize("select", [False, True])
@pytest.mark.parametrize("loss", ["ls", "huber", "student"])
def test_units_do_not_matter(loss, select):
    (D, y), units = two_of_ten(1, 60), 10.0 ** np.array([-6, 7, 3, -3, 0, 0, 5, -5, 1, 2])
    plain, other = (fitted(A, b, loss=loss, select=select) for A, b in ((D, y), ((D + 50) * units, 1e4 * y - 7e6)))
    np.testing.assert_allclose(other.sizes / 1e4, plain.sizes, atol=0.02)
    np.testing.assert_allclose(plain.sizes[:2] / D[:, :2].std(axis=0), [3, 2], atol=0.3)


@pytest.mark.parametrize("select", [False, True])
@pytest.mark.parametrize("m", [4, 7, 40])
def test_exact_and_constant_data(m, select):
    D = np.column_stack([np.arange(m) ** 1.5, np.ones(m)])
    assert fitted(D, np.full(m, 2.5), select=select).model("y").intercept == pytest.approx(2.5)
    line = fitted(D, 1 + 2 * D[:, 0], select=select)
    assert (line.linear.result.x, line.outliers.size) == (pytest.approx([2, 0], abs=1e-2), 0)


def test_it_predicts_as_well_as_lasso_cv_does_on_clean_data():
    X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    bands = pd.qcut(X.pop("age"), 4).astype(str).to_numpy(object)
    D, train = np.column_stack([X, pd.get_dummies(bands)]), np.arange(len(y)) % 3 > 0
    peer = make_pipeline(StandardScaler(), LassoCV(max_iter=10_000)).fit(D[train], y[train]).predict(D[~train])
    inputs, wrong = Inputs(X.to_numpy(), list(X), {"age": bands}), y[train].to_numpy(copy=True)
    wrong[::12] += 800
    for b in (y[train].to_numpy(), wrong):
        ours = fit(inputs.on(train), b, Settings()).model("y").predict(inputs.on(~train))[0]
        assert np.linalg.norm(ours - y[~train]) < 1.05 * np.linalg.norm(peer - y[~train])
