"""SigPy's operators, as its users compose them, against Clarabel on their matrices."""

from pathlib import Path

import numpy as np
import pytest
import sigpy as sp
import sigpy.mri

from rfbench import calibrate, recover, run_study, solve, solve_joint, solve_many, toolkit
from tests.oracles import assert_promise, clarabel, normal

RNG, SHAPE = np.random.default_rng(0), (8, 8)
MASK = RNG.random(SHAPE) < 0.6
REAL = {
    "blur": lambda: sp.linop.ConvolveData(SHAPE, RNG.random((3, 3))),
    "wavelets": lambda: sp.linop.Multiply(SHAPE, 1.0 * MASK) * sp.linop.Wavelet(SHAPE, wave_name="haar").H,
}
COMPLEX = {
    "fourier": lambda: sp.linop.Multiply(SHAPE, MASK.astype("f")) * sp.linop.FFT(SHAPE),
    "coils": lambda: sigpy.mri.linop.Sense(sigpy.mri.birdcage_maps((3, *SHAPE)).astype("F"), weights=1.0 * MASK),
    "side by side": lambda: sp.linop.Hstack([sp.linop.Identity(SHAPE), sp.linop.FFT(SHAPE)], axis=0),
    "stacked": lambda: sp.linop.Vstack([sp.linop.Resize((2, 8), SHAPE), sp.linop.FFT(SHAPE)], axis=0),
    "non-uniform": lambda: sp.linop.NUFFT(SHAPE, RNG.uniform(-4, 4, (40, 2))),
}


def measured(A, dtype):
    """A's matrix, a sparse x in its shape, and a y."""
    units = np.eye(np.prod(A.ishape), dtype=complex)
    matrix = np.column_stack([A(unit.reshape(A.ishape)).ravel() for unit in units])
    matrix, rng = matrix if dtype is complex else matrix.real, np.random.default_rng(1)
    x = normal(rng, len(units), dtype=dtype) * (rng.random(len(units)) < 0.06)
    y = matrix @ x + 1e-3 * normal(rng, len(matrix), dtype=dtype)
    return matrix, x.reshape(A.ishape), y.reshape(A.oshape)


@pytest.mark.parametrize("kind", [*REAL, *COMPLEX])
def test_a_linop_is_taken_with_its_shapes(kind):
    A = (REAL | COMPLEX)[kind]()
    matrix, x, y = measured(A, float if kind in REAL else complex)
    result = solve(A, y, sigma := 0.05 * np.linalg.norm(y))
    assert result.success
    assert (result.x.shape, result.x.dtype) == (x.shape if y.ndim > 1 else (x.size,), x.dtype)
    assert result.norm1 == pytest.approx(clarabel(matrix, y.ravel(), sigma), rel=1e-5)


def test_every_entry_point_takes_it():
    A = COMPLEX["coils"]()
    _, x, y = measured(A, complex)
    Y, sigma = np.stack([y, y], axis=-1), 0.01 * np.linalg.norm(y)
    answers = [recover(A, y).x, solve_many(A, Y, sigma)[1].x, solve_joint(A, Y, sigma).x[..., 0]]
    for answer in [*answers, solve(A, y, calibrate(A, y).sigma).x]:
        np.testing.assert_allclose(answer, x, atol=0.05 * np.abs(x).max())


@pytest.mark.parametrize("dtype", [float, complex])
def test_a_wrapper_that_gives_real_vectors_less_precision(dtype):
    A = COMPLEX["fourier"]()
    matrix, _, y = measured(A, complex)
    assert (A(np.ones(SHAPE)).dtype, A(np.ones(SHAPE, complex)).dtype) == (np.complex64, np.complex128)
    D = toolkit.on_arrays(matrix.shape, lambda x: A(x.reshape(SHAPE)), lambda w: A.H(w.reshape(SHAPE)), dtype)
    result = solve(D, y.ravel(), sigma := 0.05 * np.linalg.norm(y), tol=1e-9)
    assert result.success
    assert_promise(result, matrix, y.ravel(), sigma)


def test_a_study_takes_it(tmp_path):
    Path(path := tmp_path / "fourier.py").write_text("""
import numpy as np, sigpy as sp
from rfbench import Problem

def build():
    x = 5 * np.eye(8, dtype=complex)[:, ::-1] * (np.arange(8) == 2)
    return Problem(A := sp.linop.FFT((8, 8)), A(x), x)
""")
    rows = run_study({"problems": [path], "losses": ["ls"], "methods": ["auto", "spgl1"], "sigma_ratios": [0.2]})
    assert rows.status.tolist() == ["converged"] * 2
    assert rows.x_norm1.tolist() == pytest.approx([4, 4], rel=1e-4)
    assert rows.recovery_error.tolist() == pytest.approx([0.2, 0.2], rel=1e-3)
