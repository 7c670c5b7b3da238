"""A convex problem ends in a proof, whatever the structure of D, and whichever engines run."""

import numpy as np
import pylops
import pytest
from scipy import signal

from rfbench import Huber, LeastSquares, StudentT, solve, solve_tau
from rfbench.solver.arguments.request import Request
from rfbench.solver.inner.bracket import Bracket
from rfbench.solver.inner.engines import block
from rfbench.solver.inner.engines.active_set.engine import ActiveSet
from rfbench.solver.inner.engines.base import Engine, Form, Move
from rfbench.solver.inner.engines.conjugate import ConjugateGradient
from rfbench.solver.inner.engines.coordinate.engine import CoordinateDescent
from rfbench.solver.inner.engines.spg import Spg
from rfbench.solver.inner.solvers import INNER_SOLVERS
from rfbench.solver.inner.turns import Turns
from rfbench.solver.model.targets import SigmaTarget, TauTarget
from tests.models import FEATURES, FORMS, case
from tests.oracles import NAMED, assert_promise, normal, rho


def words(rng, m, n):
    return np.log1p(rng.poisson(3 / np.arange(1, n + 1), (m, n)))


def recursive(rng, m, n):
    return signal.lfilter([1], [1, -rng.choice([0.8, 0.95, 1])], np.eye(max(m, n)), axis=0)[:m, :n]


def smooth(rng, m, n):
    return np.exp(-((np.linspace(0, m, m)[:, None] - np.linspace(0, m, n)) ** 2) / rng.choice([1, 4]))


def binary(rng, m, n):
    return 1.0 * (rng.random((m, n)) < rng.choice([0.1, 0.5]))


def repeated(rng, m, n):
    return np.column_stack([normal(rng, m, n // 3), np.ones(m), np.zeros(m)])[:, rng.integers(n // 3 + 2, size=n)]


STRUCTURES = [words, recursive, smooth, binary, repeated]


def drawn(seed, features=FEATURES, forms=tuple(FORMS), size=40):
    """A case, its form, a convex loss, and a σ that may be out of reach."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(size // 4, size), rng.integers(size // 3, 2 * size)
    D = STRUCTURES[seed % 5](rng, m, n)[:, rng.permutation(n)]
    c = case(seed, [feature for feature in features if rng.random() < 0.25], D=D, noise=rng.choice([0.03, 0.3]))
    c.y[:2] += rng.choice([0, 10]) * c.noise.std()
    loss = Huber(rng.choice([0.2, 1]) * c.noise.std() or 1.0) if rng.random() < 0.5 else LeastSquares()
    return c, rng.choice(forms), loss, rng.choice([0.7, 1.0, 3.0]) * rho(loss, c.noise)


def assert_proven(c, result, loss, sigma):
    if result.status != "infeasible":
        c.assert_promise(result, sigma, loss)
        return
    value, polar = c.dual_terms(loss, result.dual)
    assert value == pytest.approx(result.rho, rel=1e-6)
    assert value > sigma
    assert polar <= 1e-11 * np.linalg.norm(result.dual) * np.linalg.norm(c.D)


@pytest.fixture
def only(monkeypatch):
    """Gives the options that leave the loop these engines alone."""

    def options(*engines):
        monkeypatch.setitem(INNER_SOLVERS, "chosen", lambda model, target: list(engines))
        return {"inner": "chosen", "max_iter": 50_000}

    return options


@pytest.mark.parametrize("seed", range(150))
def test_auto(seed):
    c, form, loss, sigma = drawn(seed)
    assert_proven(
        c, c.solve(sigma, form, loss=loss, method=NAMED[seed % 4 + 1] if seed >= 120 else "auto"), loss, sigma
    )


@pytest.mark.parametrize("seed", range(200, 230))
@pytest.mark.parametrize("engine", [ActiveSet, ConjugateGradient, Spg])
def test_each_engine(seed, engine, only):
    c, form, loss, sigma = drawn(seed, FEATURES[:-1] if engine is Spg else FEATURES, size=24)
    assert_proven(c, c.solve(sigma, form, loss=loss, **only(engine)), loss, sigma)


@pytest.mark.parametrize("seed", range(300, 340))
def test_coordinate_descent(seed, only):
    c, form, loss, sigma = drawn(seed, FEATURES[:5], ["sparse"])
    assert_proven(c, c.solve(sigma, form, loss=loss, **only(CoordinateDescent)), loss, sigma)


@pytest.mark.parametrize("seed", range(400, 430))
def test_exact_steps_without_stored_columns(seed, only, monkeypatch):
    monkeypatch.setattr(block, "_MOST_STORED", 100)
    c, form, loss, sigma = drawn(seed, forms=["sparse", "operator"])
    assert_proven(c, c.solve(sigma, form, loss=loss, **only(ActiveSet)), loss, sigma)


class Idle(Engine):
    def price(self, size, independence):
        return 0.0

    def form(self, size):
        return Form.WHOLE

    def steps(self, model, p, aim):
        return iter([])


class Saboteur(Idle):
    def steps(self, model, p, aim):
        x = np.roll(p.x, 1) if model.norm.nonneg is False else 2 * p.x
        yield Move(x, model.y - model.D.forward(x), p.polar, 0.0, None)


class Exact(Idle):
    exact = True


class Unmoved(Exact):
    def steps(self, model, p, aim):
        yield Move(p.x, p.r, p.polar, 0.0, None)


def spoiled(spoil):
    class Spoiled(ConjugateGradient):
        def price(self, size, independence):
            return 0.0

        def steps(self, model, p, aim):
            return map(spoil, super().steps(model, p, aim))

    return Spoiled


LIARS = [
    spoiled(lambda move: move._replace(values=np.nan * move.values, r=np.nan * move.r, lam=np.nan)),
    spoiled(lambda move: move._replace(r=np.nan * move.r)),
    spoiled(lambda move: move._replace(r=0.9 * move.r)),
    spoiled(lambda move: move._replace(r=0 * move.r)),
    spoiled(lambda move: move._replace(values=1.01 * move.values)),
    spoiled(lambda move: move._replace(lam=np.inf, cost=np.nan, independence=np.nan)),
]
BAD_ENGINES = [Idle, Exact, Unmoved, Saboteur, *LIARS]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("engine", BAD_ENGINES)
def test_a_bad_engine_costs_a_few_times_the_rounds(engine, seed, only):
    c, loss = case(seed, [], m=40, n=100), [LeastSquares(), Huber(0.1)][seed % 2]
    sigma = 2 * rho(loss, c.noise)
    alone, beside = (c.solve(sigma, loss=loss, **only(*bad, ConjugateGradient)) for bad in ([], [engine]))
    c.assert_promise(beside, sigma, loss)
    assert beside.iterations <= 4 * alone.iterations + 10 or engine is Saboteur


@pytest.mark.parametrize("seed", range(500, 560))
def test_a_choice_at_random(seed, only, monkeypatch):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(Turns, "cheapest", lambda self, p: rng.choice(self.lanes))
    c, form, loss, sigma = drawn(seed)
    engines = [ActiveSet, ConjugateGradient, Spg, *BAD_ENGINES]
    engines += [CoordinateDescent] * (form == "sparse" and c.y.ndim == 1 and "groups" not in c.options)
    assert_proven(c, result := c.solve(sigma, form, loss=loss, **only(*engines)), loss, sigma)
    if result.success and result.norm1 and c.y.ndim == 1:
        same = solve_tau(FORMS[form](c.D), c.y, result.norm1, loss=loss, **c.options, **only(*engines))
        assert (same.status, same.rho) == ("converged", pytest.approx(sigma, rel=1e-3))


@pytest.mark.parametrize("engine", BAD_ENGINES)
@pytest.mark.parametrize("loss", [LeastSquares(), Huber(1.0)])
def test_the_loop_alone_converges(engine, loss, only):
    c = case(0, ["weights"], m=30, n=8)
    sigma = 3 * rho(loss, c.noise)
    c.assert_promise(c.solve(sigma, loss=loss, **only(engine)), sigma, loss)


@pytest.mark.parametrize("seed", range(600, 640))
def test_student_is_feasible_where_the_truth_is(seed):
    c, form, *_ = drawn(seed, size=24)
    loss = StudentT(4 * c.noise.var() or 1.0)
    sigma = rho(loss, c.noise) + 2 * rho(loss, 10 * c.noise.std() + np.abs(c.noise[:2]).max(axis=0))
    c.assert_promise(c.solve(sigma, form, loss=loss), sigma, loss)


@pytest.mark.parametrize("seed", range(20))
def test_no_point_misleads_the_bracket(seed):
    c, rng = case(seed, ["weights", "nonneg"][: seed % 3]), np.random.default_rng(seed)
    loss = Huber(0.3) if seed % 2 else LeastSquares()
    model, sigma = Request(c.D, [c.y], loss, c.options).model, 0.2 * rho(loss, c.y)
    best = model.point(c.solve(sigma, loss=loss, tol=1e-10).x)
    others = [c.solve(share * sigma, loss=loss).x for share in (0.3, 0.9, 1.1, 3)]
    for target in (SigmaTarget(sigma, 1e-6, 1e-6), TauTarget(best.norm, 0, 1e-6)):
        bracket = Bracket(model, target, model.origin())
        for size in (1, 0.1, 1e-2, 1e-3, 0):
            for x in others:
                bracket.narrowed(model.point(x * np.exp(size * normal(rng, x.size))))
                assert bracket.low <= best.polar <= bracket.high
        assert bracket.high < 1.5 * bracket.low


@pytest.mark.parametrize("loss", [LeastSquares(), Huber(0.5)])
def test_coherent_columns_need_not_be_neighbours(loss):
    """Change points, with the columns shuffled."""
    rng, n = np.random.default_rng(0), 4000
    order, noise = rng.permutation(n), 0.5 * normal(rng, n)
    D = pylops.CausalIntegration(n) @ pylops.Restriction(n, order)
    y = D @ (normal(rng, n) * (rng.random(n) < 0.005)) + noise
    result = solve(D, y, sigma := rho(loss, noise), loss=loss)
    assert_promise(result, np.tri(n, dtype=np.float32)[:, np.argsort(order)], y, sigma, loss)
    assert result.matvecs < n / 8


@pytest.mark.parametrize("seed", range(2080, 2120))
def test_a_sigma_far_below_the_noise(seed):
    c, form, loss, sigma = drawn(seed)
    assert_proven(c, c.solve(0.01 * sigma, form, loss=loss), loss, 0.01 * sigma)


def test_a_least_misfit_is_proven_whatever_the_last_bits_of_y():
    """Its x needs a singular value near 1e-10, so λ falls to a few roundings of the correlations."""
    c, form, loss, sigma = drawn(2092)
    rng, y = np.random.default_rng(0), c.y.copy()
    for _ in range(25):
        c.y[:] = y * (1 + 2e-16 * rng.integers(-2, 3, y.shape))
        assert c.solve(0.01 * sigma, form, loss=loss).status == "infeasible"
