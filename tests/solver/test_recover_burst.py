"""`burst`: damage in runs, which the columns could draw."""

import numpy as np
import pylops
import pytest

from rfbench import recover, toolkit
from tests.oracles import normal
from tests.solver.test_recover_hard import staircase


def with_runs(y, starts, length, depth):
    bad = np.isin(np.arange(y.size), np.add.outer(starts, np.arange(length)))
    return y + depth * bad, bad


@pytest.mark.parametrize(
    ("starts", "length", "depth"),
    [([50, 200, 520], 15, -20), ([0, 585], 15, 12), ([180, 200], 15, 9), ([40, 370], 2, 30), ([200, 530], 15, 4)],
    ids=["apart", "at both ends", "side by side", "short", "shallow"],
)
@pytest.mark.parametrize("seed", range(2))
def test_runs_are_damage_only_if_the_user_says_so(seed, starts, length, depth):
    D, y, x = staircase(seed, 0)
    y, bad = with_runs(y, starts, length, depth)
    found = recover(D, y, intercept=True, select=True, burst=15)
    assert list(np.flatnonzero(found.x)) == list(np.flatnonzero(x))
    assert found.outliers[bad].mean() > 0.8
    assert found.outliers[~bad].sum() <= 2
    assert length < 15 or np.count_nonzero(recover(D, y, intercept=True, select=True).x) > 3


def test_what_lasts_longer_is_signal():
    D, y, _ = staircase(0, 0)
    found = recover(D, with_runs(y, [200], 22, 10)[0], intercept=True, select=True, burst=15)
    assert list(np.flatnonzero(found.x)) == [120, 200, 222, 300, 450]
    assert found.outliers.sum() <= 2


def test_the_tip_of_a_wider_peak_is_no_burst():
    rows = np.arange(300)
    y = 200 * np.exp(-(((rows % 100 - 50) / 6) ** 2)) + normal(np.random.default_rng(0), 300)
    y[20:22] += 100
    found = recover(toolkit.dictionary("cosines", rows).D, y, intercept=True, burst=2)
    assert list(np.flatnonzero(found.outliers)) == [20, 21]


@pytest.mark.parametrize("unit", [1.0, 1j])
def test_gaps_and_error_bars(unit):
    D, _, x = staircase(0, 0)
    yerr, gaps = np.where(np.arange(600) > 500, 6.0, 1.0), np.arange(600) % 7 == 3
    noise = normal(np.random.default_rng(0), 600, dtype=type(unit))
    y, bad = with_runs(unit * x.cumsum() + noise * yerr, [200], 12, 15 * unit)
    found = recover(D, np.ma.array(y, mask=gaps), intercept=True, yerr=yerr, burst=12)
    np.testing.assert_array_equal(found.outliers, bad & ~gaps)
    assert found.result.dual is None or found.result.dual.shape == y.shape


@pytest.mark.parametrize("is_flat", [False, True])
def test_a_track_across_a_picture(is_flat):
    """Its rows are far longer than 3 pixels. A PyLops operator knows the shape even of a flat y."""
    rows, columns = np.indices((48, 64))
    track = (abs(rows - 12 - columns / 8) < 1.2) & (abs(columns - 30) < 20)
    y = 20 * np.sin(rows / 9) * np.cos(columns / 7) + normal(np.random.default_rng(0), 48, 64) + 80 * track
    D = toolkit.on_arrays((y.size, y.size), *toolkit.wavelet_basis(y.shape, "sym4"))
    if is_flat:
        D, y, track = pylops.Identity(y.shape) @ pylops.aslinearoperator(D), y.ravel(), track.ravel()
    found = recover(D, y, intercept=True, burst=3)
    assert (found.outliers[track].all(), found.outliers[~track].sum() <= 3) == (True, True)
    assert recover(D, y, intercept=True).outliers[track].mean() < 0.8


@pytest.mark.parametrize(("burst", "message"), [(0, "at least 1"), (2.5, "whole"), (True, "whole"), (300, "half of")])
def test_bad_lengths(burst, message):
    with pytest.raises((ValueError, TypeError), match=f"burst.*{message}"):
        recover(*staircase(0, 0)[:2], burst=burst)
