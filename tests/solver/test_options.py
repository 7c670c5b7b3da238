"""Each option changes what it claims to."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize
from scipy.sparse.linalg import LinearOperator

from rfbench import Huber, Loss, solve
from tests.oracles import METHODS, assert_promise, clarabel, planted, rho

D, Y, X = planted(noise=0.05)
SIGMA = 0.06 * np.linalg.norm(Y)
PLAIN = solve(D, Y, SIGMA)


def test_weights_and_nonneg():
    top = np.abs(PLAIN.x).argmax()
    assert solve(D, Y, SIGMA, weights=np.where(np.arange(80) == top, 1e3, 1)).x[top] == 0
    assert PLAIN.x.min() < 0
    assert solve(D, Y, SIGMA, nonneg=True).x.min() == 0


def test_tol():
    loose, tight = (solve(D, Y, SIGMA, method="regula-falsi", tol=tol) for tol in (1e-2, 1e-9))
    assert loose.iterations < tight.iterations
    assert_promise(tight, D, Y, SIGMA, tol=1e-9)


def test_methods_take_different_steps_and_inner_solvers_the_same():
    paths = {tuple(step.tau for step in solve(D, Y, SIGMA, method=method).history) for method in METHODS}
    assert len(paths) == len(METHODS)
    tuned, spg = (solve(D, Y, SIGMA, method="illinois", inner=inner) for inner in ("auto", "spg"))
    assert tuned.iterations == spg.iterations
    assert tuned.matvecs < spg.matvecs / 2


def test_the_bracket_starts_from_the_method_of_frames():
    tau_mf = np.abs(D.T @ np.linalg.solve(D @ D.T, Y)).sum()
    first = solve(D, Y, SIGMA, method="illinois").history[0]
    assert first.tau == pytest.approx(tau_mf * (1 - 0.06), rel=1e-9)


def test_x0():
    assert solve(D, Y, SIGMA, x0=PLAIN.x).iterations < PLAIN.iterations
    for method in METHODS:
        assert_promise(solve(D, Y, SIGMA, x0=np.full(80, 50.0), method=method), D, Y, SIGMA)


@pytest.mark.parametrize("method", METHODS)
def test_callback_history_and_matvecs(method):
    steps, calls = [], []
    A = LinearOperator(D.shape, lambda x: calls.append(1) or D @ x, lambda w: calls.append(1) or D.T @ w, dtype=float)
    result = solve(A, Y, SIGMA, method=method, callback=steps.append)
    assert steps == result.history
    assert (len(steps), len(calls)) == (result.iterations, result.matvecs)


class LogCosh(Loss):
    convex = True

    def value(self, r):
        return float(np.sum(np.logaddexp(r, -r) - np.log(2)))

    def gradient(self, r):
        return np.tanh(r)


@pytest.mark.parametrize("method", ["auto", "pegasus"])
def test_own_loss_against_slsqp(method):
    loss = LogCosh()
    sigma = 0.1 * loss.value(Y)
    split = np.hstack([D, -D])
    room = {
        "type": "ineq",
        "fun": lambda u: sigma - loss.value(Y - split @ u),
        "jac": lambda u: np.tanh(Y - split @ u) @ split,
    }
    best = minimize(
        np.sum,
        np.zeros(160),
        jac=np.ones_like,
        bounds=[(0, None)] * 160,
        constraints=room,
        tol=1e-10,
        options={"maxiter": 999},
    )
    result = solve(D, Y, sigma, loss=loss, method=method)
    assert result.success
    assert (result.norm1, result.lower_bound) == pytest.approx((best.fun, best.fun), rel=1e-5)


def test_own_loss_on_complex_data_against_clarabel():
    class MyHuber(Loss):
        convex = True
        value, gradient = Huber(0.1).value, Huber(0.1).gradient

    A, y, _ = planted(dtype=complex, noise=0.05)
    sigma = 0.1 * rho(Huber(0.1), y)
    assert solve(A, y, sigma, loss=MyHuber()).norm1 == pytest.approx(clarabel(A, y, sigma, Huber(0.1)), rel=1e-5)


def test_own_root_finder():
    def brent(psi):
        a, b = psi.bracket()
        brentq(lambda tau: psi(tau).psi, a.tau, b.tau, xtol=1e-15)

    assert_promise(solve(D, Y, SIGMA, method=brent), D, Y, SIGMA)


@pytest.mark.parametrize("finder", [lambda psi: None, lambda psi: psi(-1), lambda psi: psi(np.nan)])
def test_root_finder_that_gives_up(finder):
    assert solve(D, Y, SIGMA, method=finder).status == "stalled"


def test_root_finder_that_never_ends():
    def stuck(psi):
        while True:
            psi.bracket()
            psi(0.0)

    assert solve(D, Y, SIGMA, method=stuck, max_iter=20).status == "iteration_limit"
