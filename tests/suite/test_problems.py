import ast
import csv
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import fft, ndimage

import rfbench
from rfbench import Huber, LeastSquares, load_problem, solve, toolkit
from rfbench.suite.model.problem import bundled_problems
from rfbench.toolkit.matlab import MatlabStream
from tests.oracles import assert_promise, normal, rho

with (Path(__file__).parents[1] / "data" / "instances.csv").open() as file:
    SPARCO = {row["problem"]: row for row in csv.DictReader(file)}
SMALLER = {"blurspike": {"size": 32}, "dcthdr": {"m": 500, "n": 2048, "k": 75}, "p3poly": {"m": 150, "n": 512}}


def test_matlabs_stream():
    assert MatlabStream().rand(3) == pytest.approx([0.81472369, 0.90579194, 0.12698682], abs=1e-8)
    samples = MatlabStream().randn(100_000)
    expected = [0.53766714, 1.83388501, -2.25884686, -1.14650763, 1.06520498]
    assert samples[[0, 1, 2, 999, -1]] == pytest.approx(expected, abs=1e-8)


def test_the_stream_does_not_depend_on_how_it_is_cut():
    whole, pieces = MatlabStream(3), MatlabStream(3)
    assert np.array_equal(whole.randn(3000), np.concatenate([pieces.randn(k) for k in [1, 2] * 1000]))
    assert whole.rand(1) == pieces.rand(1)


@pytest.mark.parametrize("name", SPARCO)
def test_fingerprint(name):
    p, row = load_problem(name), SPARCO[name]
    assert p.D.shape == (int(row["m"]), int(row["n"]))
    found = np.linalg.norm(p.y), np.abs(p.x_true).sum(), p.y[0].real
    assert found == pytest.approx([float(row[key]) for key in ("y_norm2", "x_true_norm1", "y0_real")], rel=1e-8)
    noise = 0 if p.noise is None else p.noise
    np.testing.assert_allclose(p.D @ p.x_true + noise, p.y, atol=1e-14 * np.linalg.norm(p.y))


@pytest.mark.parametrize("name", bundled_problems())
def test_adjoint_and_products_with_matrices(name):
    D, rng = load_problem(name).D, np.random.default_rng(0)
    X, w = normal(rng, D.shape[1], 2, dtype=complex), normal(rng, D.shape[0], dtype=complex)
    adjoint = D.H if hasattr(D, "H") else D.conj().T
    assert np.vdot(w, D @ X[:, 0]) == pytest.approx(np.vdot(adjoint @ w, X[:, 0]), rel=1e-10)
    np.testing.assert_allclose((D @ X)[:, 1], D @ X[:, 1], atol=1e-10)


def test_jitter_takes_rows_of_the_forward_transform():
    C = fft.dct(np.eye(1000), axis=0, norm="ortho")
    np.testing.assert_allclose((load_problem("jitter").D @ np.eye(1000))[:5], C[[0, 5, 11, 15, 22]], atol=1e-12)


def test_parameters():
    small, other = (load_problem("gauss-en", m=10, n=20, k=3, seed=seed) for seed in (1, 2))
    assert (small.D.shape, np.count_nonzero(small.x_true)) == ((10, 20), 3)
    assert not np.array_equal(small.y, other.y)
    p = load_problem("outliers", outliers=9, noise=0.0)
    assert np.count_nonzero(np.abs(p.y - p.D @ p.x_true) > 1e-12) == 9
    np.testing.assert_allclose(p.D @ p.D.T, np.eye(175), atol=1e-12)
    assert load_problem("partial-dct", n=999, m=100).D.shape == (100, 999)


@pytest.mark.parametrize(
    ("name", "params", "said"),
    [
        ("gauss_en", {}, "gauss-en"),
        ("gauss-en", {"size": 3}, "m, n, k, seed"),
        ("gauss-en", {"m": 2.5}, "whole number"),
        ("gauss-en", {"k": 5000}, "cannot pick 5000 of 1024"),
        ("missing.py", {}, "missing.py"),
    ],
)
def test_bad_problem(name, params, said):
    with pytest.raises(ValueError, match=said):
        load_problem(name, **params)


@pytest.mark.parametrize("loss", [LeastSquares(), Huber()])
@pytest.mark.parametrize("name", SPARCO)
def test_auto_certifies_every_sparco_problem(name, loss):
    p = load_problem(name, **SMALLER.get(name, {}))
    D = p.D @ np.eye(p.D.shape[1])
    for ratio in (0.5, 0.05, 0.005):
        sigma = ratio * rho(loss, p.y)
        assert_promise(solve(p.D, p.y, sigma, loss=loss), D, p.y, sigma, loss)


def test_huber_restores_the_photo_better_than_least_squares():
    p = load_problem("photo", size=32)
    errors = [
        np.linalg.norm(solve(p.D, p.y, 1.5 * rho(loss, p.noise), loss=loss).x - p.x_true)
        for loss in (Huber(0.02), LeastSquares())
    ]
    assert errors[0] < errors[1]


REAL = {
    "mri": {"size": 64},
    "deblur": {"size": 64},
    "seismic": {"traces": 2, "samples": 512},
    "ecg": {},
    "polynomial": {"degree": 4},
}


@pytest.mark.parametrize("name", REAL)
def test_real_problems_with_outliers(name):
    clean, p = (load_problem(name, outliers=share, **REAL[name]) for share in (0.0, 0.05))
    assert np.count_nonzero(p.y != clean.y) == round(0.05 * p.y.size)
    if p.x_true is not None:
        np.testing.assert_allclose(p.D @ p.x_true + p.noise, p.y, atol=1e-9)
    truth = p.picture.show(p.x_true) if p.picture.truth is None else p.picture.truth
    results = [solve(p.D, p.y, rho(loss, p.noise), loss=loss, tol=1e-3) for loss in (Huber(), LeastSquares())]
    robust, plain = (np.linalg.norm(p.picture.show(result.x) - truth) for result in results)
    assert all(result.success for result in results)
    assert robust < 0.8 * plain


@pytest.mark.parametrize("path", bundled_problems().values(), ids=bundled_problems())
def test_problems_import_public_names_only(path):
    public = {"rfbench": rfbench.__all__, "rfbench.toolkit": toolkit.__all__}
    imports = [node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom)]
    ours = [(node.module, alias.name) for node in imports for alias in node.names if "rfbench" in node.module]
    assert ours
    assert [(module, name) for module, name in ours if name not in public.get(module, [])] == []


FAMILIES = {"words": "m", "steps": "n", "calcium": "n", "microscopy": "pixels", "network": "side"}


@pytest.mark.parametrize("name", FAMILIES)
def test_the_families_at_any_size(name):
    p, small = load_problem(name), load_problem(name, seed=1, **{FAMILIES[name]: 7})
    assert small.D.shape[0] in (7, 49)
    if p.x_true is not None:
        np.testing.assert_allclose(p.D @ p.x_true + p.noise, p.y, atol=1e-9)
    for loss in (LeastSquares(), Huber(p.noise.std())):
        sigma = rho(loss, p.noise)
        assert_promise(solve(p.D, p.y, sigma, loss=loss), p.D @ np.eye(p.D.shape[1]), p.y, sigma, loss)
    with pytest.raises(ValueError, match="at least"):
        load_problem(name, **{FAMILIES[name]: 1})


def test_local_cosines_beat_the_dct_and_a_median_filter(cli):
    line = "run --problem photo --param dictionary=['dct','local'] --loss huber --method auto --sigma-ratio noise"
    whole, local = (row["recovery_error"] for row in json.loads(cli(f"{line} --tol 1e-2 --format json").stdout))
    p = load_problem("photo", dictionary="local")
    nearest = ndimage.distance_transform_edt(np.isnan(p.picture.measured), return_indices=True)[1]
    filtered = ndimage.median_filter(p.picture.measured[tuple(nearest)], 3)
    assert local < 0.85 * min(whole, np.linalg.norm(filtered - p.picture.truth) / np.linalg.norm(p.picture.truth))


@pytest.mark.parametrize("name", ["photo", "mri", "deblur", "seismic"])
def test_a_picture_of_the_users(name, tmp_path):
    pixels = np.random.default_rng(0).integers(256, size=(20, 30), dtype=np.uint8)
    Image.fromarray(pixels).save(path := tmp_path / "mine.png")
    p = load_problem(name, image=str(path), **{"traces": 20, "samples": 20} if name == "seismic" else {"size": 20})
    shown, square = p.picture.show(p.x_true), pixels[:, 5:25] / pixels.max()
    if name == "seismic":
        square = np.where(shown, np.diff(square, prepend=0).T, 0)
    np.testing.assert_allclose(shown, square, atol=1e-12)


def test_a_signal_of_the_users_is_found_beside_the_config_and_watched(cli):
    Path("study").mkdir()
    Path("study/c.toml").write_text(
        'problems = ["ecg"]\nmethods = ["auto"]\nsigma_ratios = [0.01]\nparams.ecg = {m = 90, signal = "s.csv:volt"}'
    )
    for period in (9, 5):
        wave = np.sin(np.arange(101) / period)
        Path("study/s.csv").write_text("t,volt\n" + "".join(f"{t},{v}\n" for t, v in enumerate(wave)))
        result = cli("run --config study/c.toml --out out --format json")
        assert json.loads(result.stdout)[0]["status"] == "converged"
        p = load_problem("ecg", signal="study/s.csv:volt")
        assert np.corrcoef(p.picture.show(p.x_true), wave)[0, 1] == pytest.approx(1)
    assert "s.csv:volt changed" in result.stderr
    Path("study/s.csv").write_text("t,volt\n0,1\n1,\n")
    assert cli("run --config study/c.toml").exit_code == 2


@pytest.mark.parametrize(("name", "size"), [("steps", {"n": 4000}), ("ecg", {"m": 4000})])
def test_slow_noise_and_bursts(name, size):
    slow = load_problem(name, noise=2.0, correlation=0.8, **size).noise
    assert (slow.std(), np.corrcoef(slow[1:], slow[:-1])[0, 1]) == pytest.approx((2, 0.8), rel=0.08)
    runs = load_problem(name, noise=0.0, outliers=0.1, burst=8, **size).noise.reshape(-1, 8)
    assert (np.count_nonzero(runs), np.ptp(runs, axis=1).any()) == (400, False)
    with pytest.raises(ValueError, match="correlation must be between"):
        load_problem(name, correlation=1.0)
