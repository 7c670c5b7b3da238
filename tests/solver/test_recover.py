"""`recover` against fits that are told the truth."""

import numpy as np
import pylops
import pytest
from scipy import fft

import rfbench
from rfbench import StudentT, calibrate, recover, solve
from tests.models import FEATURES, FORMS, case
from tests.oracles import normal, planted

NOISE = 0.05


def spoiled(seed, kind="gross", share=0.25, m=120, n=200, k=10, dtype=float):
    """The clean y has a root mean square of 1."""
    rng = np.random.default_rng([seed, 1])
    D, x = normal(rng, m, n, dtype=dtype), np.zeros(n, dtype)
    x[rng.choice(n, k, replace=False)] = np.sign(normal(rng, k, dtype=dtype)) * rng.uniform(0.5, 2, k)
    x *= m**0.5 / np.linalg.norm(D @ x)
    noise = normal(rng, m, dtype=dtype)
    y, bad = D @ x + NOISE * noise / noise.std(), rng.permutation(m) < share * m
    wrong = {"gross": y + 10 * normal(rng, m, dtype=dtype), "shifted": y + 3, "dead": 0 * y}[kind]
    return D, np.where(bad, wrong, y), x, bad


def error(x, truth):
    return np.linalg.norm(x - truth) / np.linalg.norm(truth)


def oracle_error(D, y, x, bad):
    """Of least squares on the true support and the good rows."""
    return error(np.linalg.lstsq(D[~bad][:, x != 0], y[~bad])[0], x[x != 0])


def huber_error(D, y, x, **options):
    chosen = calibrate(D, y, loss="huber", **options)
    return error(solve(D, y, chosen.sigma, loss=chosen.loss, tol=1e-3, **options).x, x)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize(("kind", "share"), [("gross", 0), ("gross", 0.3), ("shifted", 0.25), ("dead", 0.3)])
def test_it_comes_near_to_an_oracle(kind, share, dtype):
    ratios, noises = [], []
    for seed in range(5):
        D, y, x, bad = spoiled(seed, kind, share, dtype=dtype)
        found = recover(D, y)
        assert found.result.success, found.result.message
        noises.append(found.noise / NOISE)
        assert found.outliers[np.abs(y - D @ x) > 10 * NOISE].all()
        assert np.count_nonzero(found.outliers & ~bad) <= 1
        ratios.append(error(found.x, x) / oracle_error(D, y, x, bad))
    assert np.median(ratios) < 2
    assert np.median(noises) == pytest.approx(1, abs=0.2)
    assert noises == pytest.approx([1] * 5, abs=0.5)


@pytest.mark.parametrize("reweight", [True, False])
@pytest.mark.parametrize("seed", range(16))
def test_the_answer_solves_the_problem_that_it_names(seed, reweight):
    """By the optimality conditions of (P_σ), under random options."""
    rng = np.random.default_rng(seed)
    features = [feature for feature in FEATURES if feature != "joint" and rng.random() < 0.4]
    c = case(seed, features, complex if seed % 3 == 0 else float, m=90, n=45)
    clean = c.y - c.noise
    c.y[:9] += 100 * normal(rng, 9)
    found = recover(list(FORMS.values())[seed % len(FORMS)](c.D), c.y, reweight=reweight, **c.options)
    assert found.result.success, found.result.message
    r = c.y - c.D @ found.x - found.intercept
    assert np.linalg.norm(c.y - r - clean) < 1.5 * np.linalg.norm(c.noise)
    assert found.loss.value(r) == pytest.approx(found.sigma, rel=2e-6)
    if not reweight:
        np.testing.assert_array_equal(found.weights, c.options.get("weights", 1))

    c.options["weights"] = found.weights
    assert c.norm(found.x) == pytest.approx(found.result.norm1)
    (groups, mask), g = c.terms(), c.D.conj().T @ found.loss.gradient(r)
    g[mask] = np.maximum(g[mask].real, 0)
    lam = max(np.linalg.norm(g[columns]) / weight for columns, weight in groups if weight)
    assert np.vdot(g, found.x).real == pytest.approx(lam * c.norm(found.x), rel=2e-2)


@pytest.mark.parametrize("seed", range(3))
def test_it_repeats_and_ignores_units(seed):
    D, y, *_ = spoiled(seed)
    first, again, scaled = recover(D, y), recover(D, y), recover(1e7 * D, 3e-9 * y)
    np.testing.assert_array_equal(again.x, first.x)
    np.testing.assert_array_equal(scaled.outliers, first.outliers)
    assert error(scaled.x / 3e-16, first.x) < 1e-3
    assert scaled.noise == pytest.approx(3e-9 * first.noise, rel=1e-2)


@pytest.mark.parametrize(("m", "n", "reweight"), [(120, 200, True), (200, 20, True), (200, 20, False)])
@pytest.mark.parametrize("seed", range(3))
def test_columns_in_unlike_units(seed, m, n, reweight):
    D, y, x, _ = spoiled(seed, share=0.1, m=m, n=n, k=6)
    units = 10 ** np.random.default_rng(seed).uniform(-2, 2, n)
    assert error(recover(D * units, y + 50, intercept=True, reweight=reweight).x * units, x) < 0.05


@pytest.mark.parametrize("seed", range(3))
def test_nearly_half_of_the_sensors_are_dead(seed):
    D, y, x, _ = spoiled(seed, "dead", 0.45, m=200, n=400, k=15)
    assert error(recover(D, y).x, x) < 0.15


@pytest.mark.parametrize("shift", [3, 10])
def test_outliers_to_one_side_do_not_draw_the_fit(shift):
    errors = []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        D, x = normal(rng, 260, 10), np.r_[np.full(5, 5**-0.5), np.zeros(5)]
        y = D @ x + 0.3 * normal(rng, 260) + shift * (rng.random(260) < 0.3)
        errors.append([error(recover(D, y, intercept=True).x, x), huber_error(D, y, x, intercept=True)])
    ours, hubers = np.sum(errors, axis=0)
    assert ours < 1.2 * hubers


def test_the_noise_holds_neither_the_fits_error_nor_its_gain():
    noises = [recover(*spoiled(seed, share=0, m=100, k=20)[:2]).noise for seed in range(12)]
    assert np.mean(noises) == pytest.approx(NOISE, rel=0.08)


def test_a_constant_signal_is_not_taken_for_an_offset():
    D = fft.idct(np.eye(64), norm="ortho", axis=0)[::2]
    found = recover(D, 5 + 0.01 * normal(np.random.default_rng(0), 32))
    assert error(found.x, 40 * np.eye(64)[0]) < 0.01


@pytest.mark.parametrize("seed", range(2))
def test_the_large_rows_of_a_spectrum_are_no_outliers(seed):
    p = rfbench.load_problem("mri", size=32, outliers=0.05, outlier_size=5, seed=seed)
    assert error(recover(p.D, p.y).x, p.x_true) < 1.1 * huber_error(p.D, p.y, p.x_true)


def test_the_mean_of_a_bright_picture_is_no_outlier():
    p = rfbench.load_problem("mri", size=64, image="camera", outliers=0.2, outlier_size=1, seed=5)
    assert error(recover(p.D, p.y).x, p.x_true) < 0.5


def test_a_fit_that_gives_up_on_the_edges_of_a_picture_does_not_win():
    p = rfbench.load_problem("photo", size=64, dictionary="local", image="ascent")
    ours, plain = (p.picture.show(recover(p.D, p.y, weights=p.weights, reweight=r).x) for r in (True, False))
    assert error(ours, p.picture.truth) < 1.1 * error(plain, p.picture.truth)


def test_reweighting_does_not_mislead_among_coherent_columns():
    p = rfbench.load_problem("deblur", size=32, outliers=0.05)
    assert error(recover(p.D, p.y).x, p.x_true) < 1.1 * error(recover(p.D, p.y, reweight=False).x, p.x_true)


@pytest.mark.parametrize("share", [0, 0.2])
@pytest.mark.parametrize("seed", range(4))
def test_data_without_noise(seed, share):
    D, y, x, bad = spoiled(seed, share=share)
    found = recover(D, np.where(bad, y, D @ x))
    assert found.result.success, found.result.message
    assert error(found.x, x) < 1e-4
    np.testing.assert_array_equal(found.outliers, bad)


@pytest.mark.parametrize("shape", [(100, 300), (200, 10), (12, 12), (3, 5), (1, 1)])
@pytest.mark.parametrize("seed", range(6))
def test_noise_alone_is_not_recovered(seed, shape):
    rng = np.random.default_rng(seed)
    found = recover(normal(rng, *shape), rng.standard_t([2, 50][seed % 2], shape[0]))
    assert (found.result.status, found.result.success) == ("unrecovered", False)
    assert shape[0] < 100 or not found.x.any()


@pytest.mark.parametrize("seed", range(4))
def test_a_signal_that_is_too_dense_is_not_trusted(seed):
    D, y, *_ = spoiled(seed, share=0.1, m=60, n=300, k=100)
    assert recover(D, y).result.status == "unrecovered"


@pytest.mark.parametrize(("level", "intercept"), [(0, False), (0, True), (7, True)])
def test_a_constant_y_is_explained(level, intercept):
    found = recover(planted()[0], np.full(30, level), intercept=intercept)
    assert found.result.success
    assert (found.x.any(), found.outliers.any()) == (False, False)
    assert (found.intercept, found.noise) == pytest.approx((level, 0), abs=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_rows_of_zeros_change_nothing(seed):
    D, y, x, bad = spoiled(seed, share=0.1, m=80, k=5)
    found = recover(np.r_[D, 0 * D], np.r_[y, 0 * y])
    assert error(found.x, x) < 3 * oracle_error(D, y, x, bad) + 0.02
    assert found.noise == pytest.approx(NOISE, rel=0.5)


@pytest.mark.parametrize("others", [0, 20])
def test_free_columns_may_explain_it_all(others):
    D, y, x, bad = spoiled(0, n=4, k=4)
    wider = np.c_[D, normal(np.random.default_rng(0), len(y), others)]
    found = recover(wider, y, weights=np.arange(4 + others) >= 4)
    assert found.result.success
    assert error(found.x[:4], x) < 2 * oracle_error(D, y, x, bad)


def test_columns_that_explain_nothing_or_anything():
    D, y, *_ = spoiled(0, m=30, n=40, k=2)
    assert recover(0 * D, y).result.status == recover(D, y, weights=np.zeros(40)).result.status == "unrecovered"


def test_a_fill_value_is_an_outlier():
    D, y, x, _ = spoiled(0, share=0)
    found = recover(D, np.r_[3.4e38, y[1:]])
    assert (error(found.x, x) < 0.05, found.outliers[0]) == (True, True)


@pytest.mark.parametrize("form", FORMS)
def test_masked_rows_are_left_out(form):
    D, y, x, bad = spoiled(0, share=0.1)
    masked = np.arange(len(y)) % 5 == 0
    found = recover(FORMS[form](D), np.ma.masked_invalid(np.where(masked, np.nan, y)))
    assert error(found.x, x) < 2 * error(recover(D[~masked], y[~masked]).x, x) < 0.1
    assert not found.outliers[masked | ~bad].any()
    assert found.outliers[~masked & (np.abs(y - D @ x) > 1)].all()


def test_images_stay_images():
    rng, x = np.random.default_rng(0), np.zeros((16, 16))
    x[:3, :3] = 5 * normal(rng, 3, 3)
    spikes = 10.0 * (rng.random(x.shape) < 0.1)
    y = fft.idctn(x, norm="ortho") + 0.01 * normal(rng, *x.shape) + spikes
    D = pylops.signalprocessing.DCT(x.shape).H @ pylops.Identity(x.shape)
    found = recover(D, y)
    assert found.x.shape == found.weights.shape == x.shape
    assert error(found.x, x) < 0.01
    np.testing.assert_array_equal(found.outliers, spikes > 0)


def test_single_precision_stays_so():
    D, y, x, _ = spoiled(0)
    found = recover(D.astype("f"), y.astype("f"))
    assert (found.x.dtype, found.result.status, type(found.loss)) == (np.float32, "converged", StudentT)
    assert error(found.x, x) < 0.05


def test_a_limit_on_time_gives_the_best_fit_so_far(monkeypatch):
    """The clock advances with each look at it."""
    D, y, x, _ = spoiled(0, share=0.1)
    ticks = iter(range(10**9))
    monkeypatch.setattr("rfbench.solver.model.progress.time.perf_counter", lambda: next(ticks))
    whole = recover(D, y, max_seconds=1e8).result.seconds
    none, some = (recover(D, y, max_seconds=share * whole) for share in (0, 0.5))
    assert none.result.status == some.result.status == "time_limit"
    assert not none.x.any()
    assert error(some.x, x) < 0.2
    assert some.result.seconds < 0.55 * whole


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": -1}, "seed"),
        ({"seed": 0.5}, "seed"),
        ({"reweight": "no"}, "reweight"),
        ({"max_seconds": -1}, "max_seconds"),
        ({"weights": [1, 2]}, "weights"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        recover(*planted()[:2], **options)
