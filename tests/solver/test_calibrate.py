"""`calibrate` against what the true noise would have chosen."""

import numpy as np
import pylops
import pytest
from scipy import sparse

from rfbench import Huber, LeastSquares, StudentT, calibrate, solve, solve_tau
from rfbench.solver.arguments.request import Request
from rfbench.solver.calibration.choice import calibrated
from tests.models import case
from tests.oracles import planted, rho


def spoiled(seed, m=80, n=150, k=5, noise=0.03, size=20):
    """With gross errors in a twelfth of the rows."""
    D, y, x = planted(seed, m, n, k, noise)
    rng = np.random.default_rng(seed + 1)
    deviation = (y - D @ x).std()
    y[rng.choice(m, m // 12, replace=False)] += size * y.std() * rng.standard_normal(m // 12)
    return D, y, x, deviation


@pytest.mark.parametrize("name", ["huber", "student"])
def test_recovery_is_as_good_as_with_the_true_noise(name):
    ratios = []
    for seed, (noise, size) in enumerate([(0.03, 20), (0.1, 5), (0.005, 1000), (0.2, 50), (0.03, 1e5)]):
        D, y, x, deviation = spoiled(seed, noise=noise, size=size)
        true = Huber(deviation) if name == "huber" else StudentT((2 * deviation) ** 2)
        chosen = calibrate(D, y, loss=name)
        ours, best = solve(D, y, chosen.sigma, loss=chosen.loss), solve(D, y, rho(true, y - D @ x), loss=true)
        assert (ours.success, chosen.unsolved, type(chosen.loss)) == (True, 0, type(true))
        assert deviation / 2 < chosen.scale < 4 * deviation
        ratios.append(np.linalg.norm(ours.x - x) / np.linalg.norm(best.x - x))
    assert np.median(ratios) <= 1.15
    assert max(ratios) <= 2


def test_students_t_recovers_what_huber_cannot():
    found = {"huber": 0, "student": 0}
    for seed in range(8):
        D, y, x = planted(seed, 120, 200, 14, noise=0.03)
        y[:36] += 10 * y.std() * np.random.default_rng([seed, 1]).standard_normal(36)
        for name in found:
            chosen = calibrate(D, y, loss=name)
            found[name] += np.linalg.norm(solve(D, y, chosen.sigma, loss=chosen.loss).x - x) < 0.15 * np.linalg.norm(x)
    assert found["student"] >= 6 > found["huber"] + 2


@pytest.mark.parametrize("name", ["ls", "huber", "student"])
@pytest.mark.parametrize("seed", range(2))
def test_it_repeats_and_ignores_units(name, seed):
    D, y, *_ = spoiled(seed, 40, 50, 3)
    first, again, scaled = (calibrate(D, factor * y, loss=name) for factor in (1, 1, 3.7e-5))
    assert (first.loss, first.sigma) == (again.loss, again.sigma)
    np.testing.assert_allclose(scaled.taus, 3.7e-5 * first.taus, rtol=1e-6)
    assert scaled.sigma == pytest.approx(first.sigma * 3.7e-5 ** (2 if name == "student" else 1), rel=1e-6)


def test_the_curve_is_leave_one_out_with_as_many_folds_as_rows():
    D, y, _ = planted(m=14, n=6, k=2, noise=0.3)
    chosen = calibrate(D, y + 5, folds=14, intercept=True)
    fits = [solve_tau(np.delete(D, i, 0), np.delete(y + 5, i), chosen.tau, intercept=True) for i in range(14)]
    score = np.mean([abs(y[i] + 5 - D[i] @ fit.x - fit.intercept) for i, fit in enumerate(fits)])
    assert chosen.scores[chosen.taus == chosen.tau] == pytest.approx(score, rel=1e-3)
    assert chosen.scores.min() == pytest.approx(score, rel=1e-2)


@pytest.mark.parametrize("loss", [Huber(0.123), StudentT(0.5), LeastSquares()])
def test_a_given_loss_is_kept(loss):
    D, y, *_ = spoiled(0, 40, 50, 3)
    assert calibrate(D, y, loss=loss).loss is loss


def test_operators_and_sparse_matrices_agree_with_arrays():
    D, y, *_ = spoiled(2, 48, 64, 3)
    operator = pylops.MatrixMult(D) @ pylops.signalprocessing.DCT(64).H
    dense = operator.todense()
    y = y + dense[:, :3] @ [9, -7, 5] - D @ planted(2, 48, 64, 3)[2]
    sigmas = [calibrate(A, y, loss=Huber(0.1), folds=4).sigma for A in (dense, sparse.csr_array(dense), operator)]
    assert sigmas == pytest.approx([sigmas[0]] * 3, rel=5e-3)


@pytest.mark.parametrize("name", ["huber", "student"])
def test_with_every_model(name):
    c = case(0, ["intercept", "free", "mask", "groups"], complex, m=60, n=30)
    clean = c.y - c.noise
    c.y[:4] += 100
    chosen = calibrate(c.D, c.y, loss=name, folds=5, **c.options)
    c.assert_promise(result := c.solve(chosen.sigma, loss=chosen.loss), chosen.sigma, chosen.loss)
    assert np.linalg.norm(c.D @ result.x + result.intercept - clean) < 1.5 * np.linalg.norm(c.noise)


@pytest.mark.parametrize("name", ["ls", "huber", "student"])
def test_data_without_noise_or_without_signal(name):
    D, y, x = planted(m=50, n=60, k=3)
    tall = D[:, x != 0]
    for A, b, expected in [(D, y, x), (D, 0 * y, 0 * x), (D, 0 * y + 0.1, 0 * x), (tall, y + D[:, 0] / 1e4, x[x != 0])]:
        chosen = calibrate(A, b, loss=name, intercept=True)
        result = solve(A, b, chosen.sigma, loss=chosen.loss, intercept=True)
        assert result.success
        np.testing.assert_allclose(result.x, expected, atol=1e-3)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("loss", ["huber", Huber(0.07), "student", StudentT(0.04)])
def test_a_short_column_is_found_beyond_a_plateau(seed, loss):
    rng = np.random.default_rng(seed)
    D = rng.standard_normal((80, 12)) * np.r_[5, 3000, 1e-3, 10 ** rng.uniform(-1, 3, 9)]
    y = 50 + D[:, :3] @ [2, 0.003, -1500] + 0.1 * rng.standard_normal(80)
    y[:3] += 30
    assert calibrate(D, y, loss=loss, intercept=True, seed=seed).tau == pytest.approx(1502, rel=0.05)


@pytest.mark.parametrize("name", ["huber", "student"])
def test_fits_that_are_cut_short_are_counted(name):
    D, y, *_ = spoiled(0)
    assert calibrate(D, y, loss=name, folds=2, max_seconds=0).unsolved > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [({"folds": 1}, "between 2"), ({"folds": 31}, "rows, 30"), ({"folds": 2.5}, "integer"), ({"seed": -1}, "seed")],
)
def test_bad_arguments(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        calibrate(*planted()[:2], **options)


def counted_fits(D, y, loss, **options):
    """The number of folds in each trial."""
    trials = []
    request = Request(D, [y], loss, options)
    return calibrated(request, loss, tick=lambda fold, folds: trials.extend([folds] * (not fold))), trials


@pytest.mark.parametrize("loss", ["ls", "huber"])
def test_the_search_ends_once_the_constraint_is_inactive(loss):
    D, y, x = planted(m=400, n=8, k=8, noise=0.3)
    chosen, trials = counted_fits(D, y, loss, intercept=True)
    assert chosen.tau == pytest.approx(np.abs(x).sum(), rel=0.2)
    assert sum(trials) < 70


def test_many_nonzeros_need_few_folds():
    D, y, x = planted(m=900, n=600, k=150, noise=0.2)
    chosen, trials = counted_fits(D, y, "ls")
    errors = [np.linalg.norm(r.x - x) for r in (solve(D, y, chosen.sigma), solve(D, y, np.linalg.norm(y - D @ x)))]
    assert max(trials) <= 2
    assert errors[0] <= 1.05 * errors[1]
