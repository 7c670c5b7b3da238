"""Operators as users compose them: linear over the reals only, with a wrong or rough adjoint, in several dimensions."""

import numpy as np
import pylops
import pytest
from pylops.signalprocessing import DWT, DWT2D, FFT, FFT2D, FFTND, Convolve1D
from scipy.sparse.linalg import LinearOperator

from rfbench import Huber, LeastSquares, StudentT, solve, solve_tau
from tests.oracles import CONVEX, assert_promise, clarabel, clarabel_real_linear, normal, planted, real_form, rho

pytestmark = pytest.mark.filterwarnings("ignore:Using numpy:UserWarning")

RNG = np.random.default_rng(0)
C = normal(RNG, 20, 48, dtype=complex)


def sampling(n, share=0.6, dtype=complex):
    return pylops.Restriction(n, np.sort(np.random.default_rng(n).permutation(n)[: int(share * n)]), dtype=dtype)


def conjugating():
    E = normal(np.random.default_rng(1), *C.shape, dtype=complex)
    return LinearOperator(
        C.shape, lambda x: C @ x + E @ x.conj(), lambda w: C.conj().T @ w + E.T @ w.conj(), dtype=complex
    )


def numpy_rfft():
    """Unlike PyLops' transform, NumPy's raises on complex input."""
    halves = np.r_[1, np.full(31, 0.5), 1]
    return LinearOperator((33, 64), np.fft.rfft, lambda w: 64 * np.fft.irfft(halves * w), dtype=complex)


# Each with whether its x is complex.
REAL_LINEAR = {
    "real FFT": (lambda: sampling(65) @ FFT(128, real=True), False),
    "FFT of real input": (lambda: sampling(64, 0.4) @ FFT(64, dtype=float), False),
    "toreal adjoint": (lambda: (sampling(64, 0.4) @ FFT(64, dtype=complex)).toreal(forw=False, adj=True), False),
    "toreal forward": (lambda: pylops.MatrixMult(C, dtype=complex).toreal(forw=True, adj=False), True),
    "real FFT's adjoint": (lambda: sampling(64, dtype=float) @ FFT(64, real=True).H, True),
    "the same, sampled as complex": (lambda: sampling(64) @ FFT(64, real=True).H, True),
    "2-D with wavelets": (lambda: sampling(40) @ FFT2D((8, 8), real=True) @ DWT2D((8, 8), level=2).H, False),
    "3-D": (lambda: sampling(48) @ FFTND((4, 4, 4), real=True), False),
    "filter": (lambda: sampling(64, dtype=float) @ FFT(64, real=True).H @ FFT(64, real=True), False),
    "through the reals": (lambda: sampling(33) @ FFT(64, real=True) @ FFT(64, dtype=complex).H, True),
    "undeclared conjugate": (conjugating, True),
    "undeclared rfft": (numpy_rfft, False),
    "undeclared rfft's adjoint": (lambda: numpy_rfft().H, True),
}


def measured(D, complex_x, seed=0):
    rng, n = np.random.default_rng(seed), D.shape[1]
    y = D.matvec(normal(rng, n, dtype=complex if complex_x else float) * (rng.permutation(n) < 6))
    y = y if y.imag.any() else y.real
    return y + 0.01 * np.abs(y).mean() * normal(rng, y.size, dtype=complex if np.iscomplexobj(y) else float)


@pytest.mark.parametrize(("method", "inner"), [("auto", "auto"), ("pegasus", "auto"), ("newton", "spg")])
@pytest.mark.parametrize("loss", CONVEX)
@pytest.mark.parametrize("name", REAL_LINEAR)
def test_real_linear_against_clarabel(name, loss, method, inner):
    build, complex_x = REAL_LINEAR[name]
    D = build()
    y = measured(D, complex_x)
    sigma = 0.1 * rho(loss, y)
    result = solve(D, y, sigma, loss=loss, method=method, inner=inner)
    assert result.success, result.message
    assert np.iscomplexobj(result.x) == complex_x
    assert rho(loss, y - D.matvec(result.x)) <= sigma * (1 + 1e-6)
    assert result.norm1 == pytest.approx(clarabel_real_linear(*real_form(D, complex_x), y, sigma, loss), rel=1e-5)


@pytest.mark.parametrize("name", REAL_LINEAR)
def test_real_linear_under_students_t_and_in_a_ball(name):
    build, complex_x = REAL_LINEAR[name]
    D, loss = build(), StudentT(0.01)
    y = measured(D, complex_x)
    result = solve(D, y, 0.2 * rho(loss, y), loss=loss)
    assert result.success
    assert rho(loss, y - D.matvec(result.x)) <= 0.2 * rho(loss, y) * (1 + 1e-6)
    in_ball = solve_tau(D, y, 1.0)
    assert in_ball.success
    assert clarabel_real_linear(*real_form(D, complex_x), y, in_ball.rho) == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize("call", [solve, solve_tau])
def test_images_in_give_images_out(call):
    D = pylops.Restriction((8, 8), [0, 2, 3, 5, 7], axis=0, dtype=complex) @ FFT2D((8, 8), real=True, nffts=(8, 14))
    y, weights = measured(D, False), np.arange(1.0, 65)
    flat = call(D, y, 1.0, weights=weights)
    shaped = call(D, y.reshape(D.dimsd), 1.0, weights=weights.reshape(D.dims))
    assert (flat.x.shape, shaped.x.shape, shaped.dual.shape) == ((64,), (8, 8), (5, 8))
    assert np.array_equal(shaped.x.ravel(), flat.x)
    assert np.linalg.norm(y.reshape(D.dimsd) - D @ shaped.x) == pytest.approx(shaped.rho)
    assert call(D, y, 1.0, x0=shaped.x).x.shape == (8, 8)
    with pytest.raises(ValueError, match="y must be a vector"):
        call(D, y.reshape(8, 5), 1.0)


def test_a_complex_operator_that_is_declared_real():
    D = LinearOperator(C.shape, C.dot, C.conj().T.dot, dtype=float)
    y = measured(D, True)
    assert solve(D, y, 1.0).norm1 == pytest.approx(clarabel(C, y, 1.0), rel=1e-5)


def test_the_inverse_fft_is_off_by_a_factor():
    D = LinearOperator((64, 64), np.fft.fft, np.fft.ifft, dtype=complex)
    with pytest.raises(ValueError, match=r"not the adjoint.*mismatch of \d.*constant factor of 0\.015625"):
        solve(D, measured(D, True), 0.1)


def test_the_inverse_of_a_biorthogonal_wavelet_is_not_its_adjoint():
    import pywt

    def synthesis(x):
        return pywt.waverec(np.split(x, [16, 32]), "bior2.2", "periodization")

    D = LinearOperator((64, 64), synthesis, lambda w: np.concatenate(pywt.wavedec(w, "bior2.2", "periodization", 2)))
    for call in (solve, solve_tau):
        with pytest.raises(ValueError, match=r"not the adjoint.*mismatch of \d") as error:
            call(D, measured(D, False), 0.1)
        assert "constant" not in str(error.value)
    true = DWT(64, wavelet="bior2.2", level=2).H
    assert solve(true, measured(true, False), 0.1).success


def test_a_sampling_of_real_values_after_a_complex_transform_is_refused():
    D = sampling(64, dtype=float) @ FFT(64, dtype=complex)
    with pytest.raises(ValueError, match="not the adjoint"):
        solve(D, measured(D, True), 0.1)


@pytest.mark.parametrize("loss", CONVEX)
@pytest.mark.parametrize("error", [1e-7, 1e-5, 1e-4])
def test_a_rough_adjoint_works_under_a_tol_that_covers_it(error, loss):
    A, y, _ = planted(noise=0.05)
    rough = A + error * normal(np.random.default_rng(1), *A.shape)
    D, sigma = LinearOperator(A.shape, A.dot, rough.T.dot), 0.1 * rho(loss, y)
    with pytest.raises(ValueError, match="choose a tol above"):
        solve(D, y, sigma, loss=loss, tol=error / 100)
    result = solve(D, y, sigma, loss=loss, tol=10 * error)
    assert result.success
    assert result.norm1 == pytest.approx(clarabel(A, y, sigma, loss), rel=10 * error)


@pytest.mark.parametrize("loss", [LeastSquares(), Huber(0.01)])
def test_a_single_precision_chain(loss):
    h = np.hanning(7).astype(np.float32)
    D = sampling(128, dtype=np.float32) @ Convolve1D(128, h, offset=3, dtype=np.float32)
    y = measured(D, False).astype(np.float32)
    result = solve(D, y, 0.1 * rho(loss, y), loss=loss)
    assert (result.status, result.x.dtype) == ("converged", np.float32)
    assert result.norm1 == pytest.approx(clarabel(real_form(D, False)[0], y, 0.1 * rho(loss, y), loss), rel=2e-4)


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
@pytest.mark.parametrize("loss", [LeastSquares(), Huber(0.02)])
def test_a_blur_of_wavelets_with_unequal_columns(loss, tol):
    """Gradient steps drag here, so columns get scaled and the certificate gets steps of its own."""
    blur = Convolve1D(1024, np.hanning(9) / 4, offset=4) @ DWT(1024, wavelet="haar", level=5).H
    D = sampling(1024, dtype=float) @ blur
    rng = np.random.default_rng(0)
    noise, weights = 0.02 * rng.standard_normal(D.shape[0]), rng.uniform(0.5, 2, 1024)
    y = D @ (rng.standard_normal(1024) * (rng.random(1024) < 0.4)) + noise
    result = solve(D, y, rho(loss, noise), loss=loss, weights=weights, tol=tol)
    assert_promise(result, D.todense(), y, rho(loss, noise), loss, weights, tol=tol)
