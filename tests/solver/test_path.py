"""The fits behind `recover`, and their validation errors."""

import numpy as np
import pytest

from rfbench import LeastSquares
from rfbench.solver.arguments.request import Request
from rfbench.solver.calibration.path import Path, Setting, huber, student
from rfbench.solver.calibration.score import RowErrors, leave_one_out
from rfbench.solver.model.losses import HalfSquares
from rfbench.solver.model.targets import MultiplierTarget
from tests.models import FORMS
from tests.oracles import normal, planted


@pytest.mark.parametrize("form", FORMS)
def test_one_solver_serves_other_weights_at_a_fixed_multiplier(form):
    """With orthonormal columns the answer is a soft threshold."""
    rng = np.random.default_rng(0)
    D, y = np.linalg.qr(normal(rng, 90, 60))[0], normal(rng, 90)
    request = Request(FORMS[form](D), [y], "ls", {})
    inner, p, z = request.inner(request.model), request.model.origin(), D.T @ y
    for lam in 1.0, 0.3, 2.0:
        factors = rng.uniform(0.2, 2, 60)
        model = request.model.with_loss(LeastSquares(), request.model.norm.reweighted(factors))
        p = inner.solve_penalised(model, model.point(p.x), MultiplierTarget(lam, tol=1e-8), rounds=50)
        np.testing.assert_allclose(p.x, np.sign(z) * np.maximum(np.abs(z) - lam * factors, 0), atol=1e-6)


@pytest.mark.parametrize(("dtype", "parts"), [(float, 1), (complex, 2)])
def test_least_squares_gets_generalised_cross_validation(dtype, parts):
    r = normal(np.random.default_rng(0), 50, dtype=dtype)
    unseen = leave_one_out(HalfSquares(), r, df=20 * parts)
    np.testing.assert_allclose(unseen.errors, np.abs(r) / (1 - 20 / 50), rtol=2e-3)
    assert np.isinf(leave_one_out(HalfSquares(), r, df=50 * parts).errors).all()


@pytest.mark.parametrize("ratio", [0.9, 1.2])
def test_the_gain_is_the_logarithm_of_a_ratio_of_variances(ratio):
    errors = np.abs(normal(np.random.default_rng(0), 1000))
    old, new = (RowErrors(factor * errors, factor * np.median(errors), 0.0) for factor in (1, ratio))
    assert new.gain_over(old) == pytest.approx(-np.log(ratio**2), rel=0.25)


def test_fitting_an_outlier_gains_nothing_and_giving_up_a_row_has_a_price():
    fitted = np.abs(normal(np.random.default_rng(0), 100))
    with_outlier = RowErrors(np.r_[1000, fitted[1:]], np.median(fitted), 0.0)
    without = RowErrors(fitted, np.median(fitted), 0.0)
    assert without.gain_over(with_outlier) == 0
    assert -1 < with_outlier.gain_over(without) < 0


def test_spreading_the_outliers_over_all_rows_is_no_gain():
    noise = normal(np.random.default_rng(0), 100)
    apart, spread = (RowErrors.of(errors, 0.0, 0.0) for errors in (noise + 18 * (np.arange(100) < 30), 4 * noise))
    assert spread.gain_over(apart) < 0


def settled_fit(D, y, options, family, lam, concavity):
    path = Path(Request(D, [y], "student", options), tick=lambda: None)
    fit, setting = path.origin, Setting(family, 1.5, lam, path.columns.given, concavity)
    for _ in range(8):
        fit = path.fit(fit, setting)
    return fit


@pytest.mark.parametrize(
    ("family", "concavity", "dtype", "options"),
    [
        (huber, 0, float, {}),
        (student, 0, float, {}),
        (student, 0.45, float, {}),
        (student, 0, complex, {}),
        (huber, 0, float, {"groups": np.arange(120) // 3}),
    ],
)
def test_the_errors_are_those_of_fits_without_each_row(family, concavity, dtype, options):
    D, y, _ = planted(0, 80, 120, 6, noise=0.3, dtype=dtype)
    y = y / np.median(np.abs(y))
    y[:8] += 20
    lam = 0.4 * np.linalg.norm(D[:, 0])
    fit = settled_fit(D, y, options, family, lam, concavity)
    others = (settled_fit(np.delete(D, i, 0), np.delete(y, i), options, family, lam, concavity) for i in range(8, 80))
    true = np.array([abs(y[i] - D[i] @ other.point.x) for i, other in enumerate(others, 8)])
    assert np.linalg.norm(fit.point.r[8:]) < 0.85 * np.linalg.norm(true)
    assert np.linalg.norm(fit.unseen.errors[8:]) == pytest.approx(np.linalg.norm(true), rel=0.12)
