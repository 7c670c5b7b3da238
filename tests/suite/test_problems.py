import ast
import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import fft

import rfbench
from rfbench import Huber, LeastSquares, load_problem, solve, toolkit
from rfbench.suite.model.problem import bundled_problems
from rfbench.toolkit.matlab import MatlabStream
from tests.oracles import assert_promise, normal, rho

with (Path(__file__).parents[1] / "data" / "instances.csv").open() as file:
    SPARCO = {row["problem"]: row for row in csv.DictReader(file)}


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
    np.testing.assert_allclose(p.D @ p.x_true, p.y, atol=1e-12)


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
    p = load_problem(name)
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
