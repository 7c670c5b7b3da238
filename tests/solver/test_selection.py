"""The selection's parts against dense linear algebra."""

from itertools import combinations

import numpy as np
import pytest
from scipy import linalg, signal

from rfbench.solver.arguments.request import Options, Request
from rfbench.solver.selection.autoregression import Precision, partial_correlations
from rfbench.solver.selection.elimination import FREE, eliminated, estimate
from rfbench.solver.selection.select import Selector
from tests.oracles import normal


def slow_noise(rng, m, correlation):
    """Of variance 1."""
    return signal.lfilter([(1 - correlation**2) ** 0.5], [1, -correlation], normal(rng, m + 300))[300:]


def squares(D, y, columns):
    return np.sum((y - D[:, columns] @ np.linalg.lstsq(D[:, columns], y)[0]) ** 2)


@pytest.mark.parametrize("seed", range(5))
def test_each_step_drops_the_group_that_costs_least(seed):
    rng = np.random.default_rng(seed)
    D, y, labels = (
        normal(rng, 40, 12).cumsum(axis=1),
        normal(rng, 40),
        rng.permutation([FREE, 0, 1, 1, 2, 2, 2, 3, 4, 4, 5, FREE]),
    )
    left = np.arange(12)
    for group, rise in eliminated(estimate(D.T @ D, y @ D, labels, left, 1e-5), labels, np.zeros(12, bool)):
        rises = {g: squares(D, y, left[labels[left] != g]) - squares(D, y, left) for g in set(labels[left]) - {FREE}}
        assert sorted(group) == list(np.flatnonzero(labels == min(rises, key=rises.get)))
        assert rise == pytest.approx(min(rises.values()), rel=1e-6)
        left = np.setdiff1d(left, group)
    assert list(labels[left]) == [FREE, FREE]


def test_of_dependent_columns_the_free_one_stays():
    D = normal(np.random.default_rng(0), 20, 3) @ [[1, 0, 5, 0], [0, 1, 0, 0], [0, 0, 0, 0]]
    found = estimate(D.T @ D, D[:, 0] @ D, np.array([0, 1, FREE, 2]), np.arange(4), 1e-5)
    assert dict(zip(found.unknowns, found.values, strict=True)) == pytest.approx({2: 0.2, 1: 0})


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("gaps", [0, 0.3])
def test_the_precision_is_the_inverse_of_the_correlations(gaps, dtype):
    """By Yule and Walker's equations for an autoregression of order 2."""
    rng, (first, second) = np.random.default_rng(0), (0.8, -0.5)
    correlations = [1, first]
    while len(correlations) < 50:
        correlations.append(first * (1 - second) * correlations[-1] + second * correlations[-2])
    places, vectors = np.flatnonzero(rng.random(50) >= gaps), normal(rng, 3, 50, dtype=dtype)
    expected = np.linalg.solve(linalg.toeplitz(correlations)[np.ix_(places, places)], vectors[:, places].T).T
    np.testing.assert_allclose(Precision(np.array([first, second]), places + 7).times(vectors[:, places]), expected)


@pytest.mark.parametrize("correlation", [0, 0.4, 0.9, -0.5])
def test_the_autoregression_is_found_through_gaps(correlation):
    rng = np.random.default_rng(0)
    places = np.flatnonzero(rng.random(4000) > 0.2)
    found = partial_correlations(slow_noise(rng, 4000, correlation)[places], places)
    assert list(found) == pytest.approx([correlation] * bool(correlation), abs=0.04)


@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_best_subset_beside_a_large_mean(seed):
    rng = np.random.default_rng(seed)
    D = normal(rng, 60, 9) + 1e7
    y = D[:, [1, 4, 6]] @ [1, -2, 1.5] + 0.3 * normal(rng, 60)
    found = Selector(Request(D, [y], "ls", Options()).model, np.arange(9), True, 0.02, Precision()).selection()
    centred = D - D.mean(axis=0), y - y.mean()
    best = min(map(list, combinations(range(9), 3)), key=lambda columns: squares(*centred, columns))
    assert list(np.flatnonzero(found.solution.x)) == best
    assert found.noise == pytest.approx((squares(*centred, best) / 56) ** 0.5, rel=1e-6)
