"""The norm's operations, against their definitions."""

import numpy as np
import pytest
from scipy.optimize import brentq

from rfbench.solver.model.groups import GroupNorm
from rfbench.solver.model.norm import L1Norm
from tests.oracles import normal

N = 12


def draw(seed):
    rng = np.random.default_rng(seed)
    labels = rng.permutation(N) % (5 if seed % 2 else N)
    weights = rng.uniform(0.5, 2, labels.max() + 1) * (rng.random(labels.max() + 1) < 0.8)
    nonneg = [False, True, rng.random(N) < 0.5][seed % 3]
    norm = GroupNorm(labels, 5, weights, nonneg) if seed % 2 else L1Norm(weights[labels], nonneg)
    return norm, labels, weights, normal(rng, 3, N, dtype=complex if seed % 4 > 1 and nonneg is not True else float)


def prox(a, labels, cuts, nonneg):
    x = np.where(nonneg, np.maximum(a.real, 0), a)
    for label, cut in enumerate(cuts):
        size = np.linalg.norm(x[labels == label])
        x[labels == label] *= max(1 - cut / size, 0) if size else 0
    return x


@pytest.mark.parametrize("seed", range(24))
def test_thresholding_and_its_derivative(seed):
    norm, labels, weights, (a, *directions) = draw(seed)
    cut = 0.7 * weights[labels]
    x = a - norm.clipped(a, cut)
    expected = prox(a, labels, 0.7 * weights, norm.nonneg)
    np.testing.assert_allclose(x, expected, atol=1e-14)
    assert np.array_equal(x == 0, expected == 0)
    directions = np.where(norm.nonneg, np.real(directions), directions)
    differences = [(norm.clipped(a + 1e-7 * d, cut) - norm.clipped(a - 1e-7 * d, cut)) / 2e-7 for d in directions]
    np.testing.assert_allclose(norm.clipped_jacobian(directions, a, cut, norm.units(x)), differences, atol=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_projection_matches_a_scalar_root_search(seed):
    norm, labels, weights, (a, *_) = draw(seed)

    def size(kappa):
        x = prox(a, labels, kappa * weights, norm.nonneg)
        return sum(weight * np.linalg.norm(x[labels == label]) for label, weight in enumerate(weights))

    for share in (0, 0.4, 2):
        tau = share * size(0)
        kappa = brentq(lambda kappa, tau=tau: size(kappa) - tau, 0, 100, xtol=1e-15) if share < 1 else 0
        np.testing.assert_allclose(norm.project(a, tau), prox(a, labels, kappa * weights, norm.nonneg), atol=1e-10)
    assert norm(norm.confined(a)) == pytest.approx(size(0))
