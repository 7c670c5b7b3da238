"""`toolkit.dictionary` against its columns written out."""

import numpy as np
import pandas as pd
import pytest
from scipy import fft

from rfbench import recover
from rfbench.toolkit import dictionary

RNG = np.random.default_rng(0)
TIMES = {
    "even": np.arange(40) * 0.25 + 1e6,
    "uneven": RNG.uniform(-30, 50, 40),
    "repeated": RNG.integers(0, 25, 40),
}


def written_out(D):
    """With its adjoint."""
    A = np.transpose([D @ column for column in np.eye(D.shape[1])])
    np.testing.assert_allclose([D.rmatvec(row) for row in np.eye(D.shape[0])], A, atol=1e-12)
    return A


@pytest.mark.parametrize("name", TIMES)
def test_steps_and_sinusoids(name):
    t = TIMES[name]
    steps, waves = dictionary("steps", t), dictionary("sinusoids", t)
    np.testing.assert_array_equal(steps.at, np.unique(t)[1:])
    np.testing.assert_array_equal(written_out(steps.D), t[:, None] >= steps.at)
    angles = 2 * np.pi * (t[:, None] - (t.min() + t.max()) / 2) / waves.at
    expected = np.where(np.arange(waves.at.size) % 2, np.sin(angles), np.cos(angles))
    np.testing.assert_allclose(written_out(waves.D), expected, atol=1e-9)
    np.testing.assert_array_equal(waves.at, waves.at[2 * waves.groups])


def test_cosines_at_even_times_are_the_dct():
    cosines = dictionary("cosines", TIMES["even"])
    np.testing.assert_allclose(written_out(cosines.D), fft.dct(np.eye(40), axis=0)[1:].T / 2, atol=1e-8)
    np.testing.assert_allclose(cosines.at, 20 / np.arange(1, 40))


def test_dates_count_in_days():
    assert list(dictionary("steps", pd.date_range("1970-01-02", periods=3, freq="12h")).at) == [1.5, 2]


def test_no_step_starts_in_a_gap():
    steps = dictionary("steps", np.arange(6), [False, True, False, False, True, True])
    assert list(steps.at) == [4, 5]
    assert list(steps.D @ [1, 2]) == [0, 0, 0, 0, 1, 3]


@pytest.mark.parametrize(
    ("times", "shortest"),
    [
        (np.arange(200) / 24, 2 / 24),
        (np.flatnonzero(RNG.random(600) < 0.4), 2),
        (np.flatnonzero(np.arange(300) % 7 < 5), 2),
        (np.cumsum([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31] * 9), 2 * 365 / 12),
        (np.arange(200) + RNG.normal(0, 0.01, 200), 2),
        (np.r_[:100, 5000:5100], 2),
    ],
    ids=["hours", "gaps", "working days", "months", "jitter", "two clusters"],
)
def test_on_a_grid_no_period_is_an_alias(times, shortest):
    assert dictionary("sinusoids", times).at.min() == pytest.approx(shortest, rel=0.01)


def test_uneven_times_show_a_period_below_their_step():
    rng = np.random.default_rng(1)
    t = np.sort(rng.uniform(0, 200, 200))
    waves = dictionary("sinusoids", t)
    y = np.sin(2 * np.pi * t / 0.9) + 0.3 * rng.standard_normal(200)
    found = recover(waves.D, y, groups=waves.groups, intercept=True, select=True)
    assert found.x.any()
    assert waves.at[found.x != 0] == pytest.approx(0.9, rel=0.003)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("spikes", [1, 2]), "steps, sinusoids, cosines"),
        (("steps", [3, 3]), "two different times"),
        (("steps", [1, np.nan]), "times contains NaN"),
        (("steps", [1, 2], [True]), "measured has 1 entries"),
    ],
)
def test_what_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        dictionary(*arguments)
