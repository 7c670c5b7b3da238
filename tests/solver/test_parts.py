"""The projection, the losses and the root finders, each on its own."""

import numpy as np
import pytest
from scipy.optimize import brentq

from rfbench import Loss
from rfbench.solver.model.norm import L1Norm
from rfbench.solver.model.result import Step
from rfbench.solver.outer.rootfinders import MU, ROOT_FINDERS
from tests.oracles import LOSSES, normal, rho


@pytest.mark.parametrize("seed", range(40))
def test_projection_matches_a_scalar_root_search(seed):
    rng = np.random.default_rng(seed)
    n, nonneg = rng.choice([1, 7, 1500]), seed % 3 == 0
    a = normal(rng, n, dtype=complex if seed % 2 else float).round(1)  # rounding makes ties
    weights = rng.uniform(0.1, 10, n) if seed % 5 < 2 else None
    c, b = np.ones(n) if weights is None else weights, np.maximum(a.real, 0) if nonneg else a
    tau = rng.choice([1e-3, 0.3, 0.9, 1.5]) * (c @ np.abs(b))
    excess = lambda kappa: c @ np.maximum(np.abs(b) - kappa * c, 0) - tau  # noqa: E731
    kappa = brentq(excess, 0, 100, xtol=1e-15) if excess(0) > 0 else 0
    expected = np.sign(b) * np.maximum(np.abs(b) - kappa * c, 0)
    np.testing.assert_allclose(L1Norm(weights, nonneg).project(a, tau), expected, atol=1e-10)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("loss", LOSSES)
def test_value_and_gradient(loss, dtype):
    rng = np.random.default_rng(1)
    for _ in range(10):
        r, d = 0.2 * normal(rng, 20, dtype=dtype), normal(rng, 20, dtype=dtype)
        assert loss.value(r) == pytest.approx(rho(loss, r), rel=1e-12)
        slope = (rho(loss, r + 1e-7 * d) - rho(loss, r - 1e-7 * d)) / 2e-7
        assert np.vdot(loss.gradient(r), d).real == pytest.approx(slope, abs=1e-6)


@pytest.mark.parametrize("loss", LOSSES[1:])
def test_curvature_matches_the_finite_difference(loss):
    r = 0.2 * normal(np.random.default_rng(2), 50, dtype=complex)
    np.testing.assert_allclose(loss.curvature(r), Loss.curvature(loss, r), atol=1e-6)


class Scalar:
    """A plain function as ψ."""

    def __init__(self, f):
        self.f, self.seen = f, []

    def bracket(self):
        return [Step(tau, 0, self.f(tau), 0, 0) for tau in (0.0, 1.0)]

    def __call__(self, tau):
        self.seen.append(tau)
        if abs(self.f(tau)) < 1e-10 or len(self.seen) > 5000:
            raise StopIteration
        return Step(tau, 0, self.f(tau), (self.f(tau + 1e-7) - self.f(tau)) / 1e-7, 0)


def steps(method, f):
    psi = Scalar(f)
    with pytest.raises(StopIteration):
        ROOT_FINDERS[method](psi)
    return psi.seen


@pytest.mark.parametrize("method", MU)
@pytest.mark.parametrize("seed", range(8))
def test_every_step_stays_in_a_bracket_that_holds_the_root(method, seed):
    root, power = np.random.default_rng(seed).uniform([0.2, 0.3], [0.8, 3])
    low, high = 0, 1
    for tau in steps(method, lambda t: root**power - t**power):
        assert low < tau < high
        low, high = (tau, high) if tau < root else (low, tau)
    assert tau == pytest.approx(root, abs=1e-7)


@pytest.mark.parametrize(
    ("method", "mu"), [("regula-falsi", 1), ("illinois", 1 / 2), ("pegasus", 4 / 7), ("anderson-bjorck", 1 / 4)]
)
def test_second_step_by_hand(method, mu):
    # f(0) = 3/4 and f(1) = −1/4 give c = 3/4, where f = −3/16. So the end a = 0 is kept and scaled by μ.
    first, second, *_ = steps(method, lambda t: (1 - t) ** 2 - 0.25)
    assert (first, second) == pytest.approx((0.75, 0.75 * (0.75 * mu) / (0.75 * mu + 3 / 16)))


def test_anderson_bjorck_falls_back_on_a_flat_curve():
    assert MU["anderson-bjorck"](-1.0, -1.0) == 0.5


def test_newton_climbs_a_convex_curve_from_the_left():
    taus = steps("newton", lambda t: (1 - t) ** 2 - 0.25)
    assert taus[:2] == pytest.approx([0, 0.375])
    assert taus[-1] == pytest.approx(0.5)
