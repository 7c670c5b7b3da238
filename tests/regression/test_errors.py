"""Errors that are no bell around a line, and rows that are not independent."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from rfbench.regression.replicates import replicate_groups
from tests.regression.test_commands import report
from tests.regression.test_fitting import fitted, least_squares


def error_over_least_squares(found, D, y, train):
    """On the other rows."""
    x = least_squares(D[train], y[train])
    theirs = (D - D[train].mean(axis=0)) @ x + y[train].mean()
    ours = D @ found.linear.result.x + found.linear.result.intercept
    return np.linalg.norm((ours - y)[~train]) / np.linalg.norm((theirs - y)[~train])


@pytest.mark.parametrize("settings", [{}, {"select": True}, {"loss": "student"}])
@pytest.mark.parametrize(("mass", "sign"), [(0, 1), (100, -1)])
def test_a_mass_at_one_value_is_no_set_of_outliers(settings, mass, sign):
    rng, train = np.random.default_rng(0), np.arange(4000) < 300
    D = rng.standard_normal((4000, 4))
    y = mass + sign * np.maximum(D[:, 0] + 0.5 * rng.standard_normal(4000) - 0.7, 0)
    found = fitted(D[train], y[train], **settings)
    assert error_over_least_squares(found, D, y, train) < 1.03
    assert found.outliers.size <= 1


def test_wrong_values_beside_a_mass_are_still_found():
    rng = np.random.default_rng(0)
    D = rng.standard_normal((300, 4))
    y = np.maximum(D[:, 0] - 0.7, 0)
    y[:5] = [40, 55, -30, 70, 45]
    assert sorted(fitted(D, y).aside) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("seed", range(8))
def test_a_few_claims_give_a_model(seed):
    rng = np.random.default_rng(seed)
    D = np.column_stack([rng.integers(18, 70, 40), rng.poisson(0.5, 40)]).astype(float)
    y = (rng.random(40) < 0.25) * rng.choice([250.0, 750, 1500], 40)
    result = fitted(D, y, {"cover": rng.choice(["full", "basic"], 40).astype(object)}).linear
    assert np.mean(y - result.misses) == pytest.approx(y.mean(), rel=0.3)


@pytest.mark.parametrize("wrong", [0, 40])
def test_a_long_real_tail_is_fitted(wrong):
    rng, train = np.random.default_rng(0), np.arange(9000) < 1500
    D = rng.lognormal(0, 1, (9000, 2))
    y = D[:, 0] ** 1.3 * (1 + 0.1 * rng.standard_normal(9000)) + D[:, 1]
    spoilt = y[train] + 60 * y.std() * (np.arange(1500) < wrong)
    found = fitted(D[train], spoilt)
    assert error_over_least_squares(found, D, y, train) < 1.05
    assert sorted(found.outliers) == list(range(wrong))


def test_mistakes_that_a_strong_signal_dwarfs_are_no_tail():
    rng = np.random.default_rng(0)
    D = rng.standard_normal((1000, 3))
    y = 100 * D[:, 0] + rng.standard_normal(1000) + 10 * (np.arange(1000) < 80)
    found = fitted(D, y)
    assert (sorted(found.outliers), found.linear.loss.delta < 4) == (list(range(80)), True)


def readings(rng, samples=15, columns=20, jitter=0.0):
    which = rng.permutation(np.arange(4 * samples) % samples)
    return rng.standard_normal((samples, columns))[which] + jitter * rng.standard_normal((which.size, columns)), which


@pytest.mark.parametrize("jitter", [0, 0.03])
def test_replicates_of_noise_are_not_predicted(cli, jitter):
    table, _ = readings(np.random.default_rng(1), columns=21, jitter=jitter)
    pd.DataFrame(table).add_prefix("f").assign(run=np.arange(60) % 4).to_csv("t.csv", index=False)
    found, notes = report(cli, "t.csv --target f20")
    assert "60 rows repeat one another's measurements" in notes
    assert found["held_out"][0]["r2"] < 0.3


@pytest.mark.parametrize(("samples", "columns", "jitter"), [(5, 8, 0), (15, 3, 0.01), (40, 500, 0.05), (900, 10, 0.02)])
def test_replicates_are_found(samples, columns, jitter):
    D, which = readings(np.random.default_rng(0), samples, columns, jitter)
    for groups in map(replicate_groups, (D, sparse.csr_array(D), 1e200 * D)):
        assert len(set(zip(groups, which, strict=True))) == samples
        assert groups.max() + 1 >= 0.85 * samples


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("m", "n", "decimals"), [(20, 2, 9), (60, 20, 9), (500, 2, 1), (3000, 3, 0), (300, 5, 1)])
def test_ties_by_chance_are_no_replicates(seed, m, n, decimals):
    assert replicate_groups((2 * np.random.default_rng(seed).standard_normal((m, n))).round(decimals)) is None


def test_the_constant_is_one_predictor(cli):
    y = 10 * (np.arange(20) % 2) + np.random.default_rng(0).normal(0, 0.05, 20)
    pd.DataFrame({"x": y + np.random.default_rng(1).normal(size=20), "y": y}).to_csv("t.csv", index=False)
    constant = report(cli, "t.csv --target y")[0]["held_out"][1]
    assert 5 <= constant["mean_error"] <= constant["rms_error"] < 5.6
