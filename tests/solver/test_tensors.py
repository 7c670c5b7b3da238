"""Arrays, numbers and operators of other libraries. PyTorch and JAX are skipped without the extra `tensors`."""

from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest
import xarray as xr

import rfbench
from rfbench import Huber, StudentT, solve, toolkit
from tests.oracles import clarabel, planted

D, Y, X = planted(noise=0.01)
SIGMA = 0.1 * np.linalg.norm(Y)


@pytest.fixture(params=["array_api_strict", "torch", "jax.numpy"])
def xp(request):
    return pytest.importorskip(request.param)


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


@pytest.fixture
def jnp():
    return pytest.importorskip("jax.numpy")


def operator(xp, matrix, dtype):
    """It takes only its own library's vectors."""
    A = xp.asarray(matrix.astype(dtype))
    adjoint = xp.asarray(matrix.conj().T.astype(dtype))

    def times(B, v):
        if type(v) is not type(B):
            raise TypeError(f"expected {type(B)}")
        return B @ v

    products = {"matvec": lambda x: times(A, x), "rmatvec": lambda w: times(adjoint, w)}
    return SimpleNamespace(shape=A.shape, dtype=getattr(xp, dtype), **products)


def test_arrays_wherever_we_take_one(xp):
    rng = np.random.default_rng(0)
    given = {"weights": rng.uniform(1, 2, 40), "yerr": rng.uniform(1, 2, 30), "x0": X, "D": D, "y": Y}
    given = {name: value.astype("f") for name, value in given.items()}
    given |= {"groups": np.arange(80, dtype="i") // 2, "nonneg": np.arange(80) < 4}
    theirs = {name: xp.asarray(value) for name, value in given.items()}
    assert np.array_equal(solve(sigma=SIGMA, **theirs).x, solve(sigma=SIGMA, **given).x)
    del given["x0"], theirs["x0"]
    assert np.array_equal(rfbench.recover(**theirs).x, rfbench.recover(**given).x)
    signals, sigmas = np.outer(Y, [1, 2]).astype("f"), np.array([SIGMA, 2 * SIGMA], "f")
    first, second = rfbench.solve_many(theirs["D"], xp.asarray(signals), xp.asarray(sigmas))
    assert 2 * first.norm1 == pytest.approx(second.norm1, rel=1e-3)


def test_scalars_wherever_we_take_a_number(xp):
    def answers(number):
        loss, limits = Huber(number(0.5)), {"max_iter": number(99), "max_seconds": number(60.0), "tol": number(2**-20)}
        return [
            solve(D, Y, number(0.25), loss=loss, intercept=number(True), nonneg=number(False), **limits).norm1,
            rfbench.solve_tau(D, Y, number(0.5), loss=StudentT(number(2.0))).rho,
            rfbench.frontier(D, Y, [number(0.5), number(1.0)])[1].rho,
            rfbench.solve_many(D, Y[:, None], number(0.25))[0].norm1,
            rfbench.calibrate(D, Y, folds=number(3), seed=number(1)).sigma,
            rfbench.recover(D, Y, seed=number(1), burst=number(2)).noise,
            rfbench.load_problem("outliers", outliers=number(7)).y[0],
            hash(loss),
        ]

    assert answers(xp.asarray) == answers(lambda value: value)


@pytest.mark.parametrize("number", [np.float32, np.array, xr.DataArray, pa.scalar])
def test_scalars_of_numpy_xarray_and_arrow(number):
    assert solve(D, Y, number(0.25), loss=Huber(number(0.5))).norm1 == solve(D, Y, 0.25, loss=Huber(0.5)).norm1


@pytest.mark.parametrize("dtype", ["float32", "complex64", "float64", "complex128"])
@pytest.mark.parametrize("is_y_double", [False, True])
@pytest.mark.filterwarnings("ignore:Explicitly requested dtype")  # JAX, which stays in single precision
def test_an_operator_gets_its_own_vectors(xp, dtype, is_y_double):
    matrix, y, _ = planted(noise=0.01, dtype=complex if "complex" in dtype else float)
    sigma = 0.1 * np.linalg.norm(y)
    result = solve(operator(xp, matrix, dtype), y if is_y_double else xp.asarray(y.astype(dtype)), sigma)
    assert result.success, result.message
    assert result.norm1 == pytest.approx(clarabel(matrix, y, sigma), rel=2e-4)


def test_a_layer_of_pytorch_with_its_gradients(torch):
    torch.manual_seed(0)
    layer = torch.nn.Conv2d(1, 1, 3, padding=1, bias=False)

    def adjoint(w):
        return torch.nn.functional.conv_transpose2d(w.reshape(1, 8, 8), layer.weight, padding=1)

    blur = SimpleNamespace(shape=(64, 64), dtype=torch.float32, rmatvec=adjoint)
    blur.matvec = lambda x: layer(x.reshape(1, 8, 8))
    matrix = torch.stack([blur.matvec(unit).ravel() for unit in torch.eye(64)], dim=1)
    y = matrix[:, 20] - matrix[:, 45]
    expected = clarabel(matrix.detach().double().numpy(), y.detach().double().numpy(), 0.1 * y.norm().item())
    for A in (blur, matrix):
        assert solve(A, y, 0.1 * y.norm()).norm1 == pytest.approx(expected, rel=2e-4)
    with pytest.raises(TypeError, match=r"D is a Conv2d.*on_arrays"):
        solve(layer, y, 0.1)


def test_pytorchs_pending_changes_of_sign(torch):
    matrix, y, _ = planted(dtype=complex)
    A, b = torch.asarray(matrix).conj(), torch.asarray(y).conj()
    assert np.array_equal(solve(A, b, 0.1).x, solve(matrix.conj(), y.conj(), 0.1).x)
    np.testing.assert_allclose(solve(A.imag, y.imag, 0.1).x, solve(-matrix.imag, y.imag, 0.1).x, atol=1e-9)


def test_what_pytorch_cannot_hand_over(torch):
    A = torch.asarray(D)
    with pytest.raises(TypeError, match=r"bfloat16.*D\.float\(\)"):
        solve(A.bfloat16(), Y, SIGMA)
    with pytest.raises(TypeError, match=r"sparse.*D\.to_dense\(\)"):
        solve(A.to_sparse(), Y, SIGMA)
    assert solve(A.to_sparse().to_dense(), Y, SIGMA).success


def test_what_jax_cannot_hand_over(jnp):
    from jax.experimental.sparse import BCOO

    with pytest.raises(TypeError, match=r"BCOO.*D\.todense\(\)"):
        solve(A := BCOO.fromdense(jnp.asarray(D)), Y, SIGMA)
    with pytest.raises(TypeError, match=r"bfloat16.*y\.astype"):
        solve(D, jnp.asarray(Y, jnp.bfloat16), SIGMA)
    assert solve(A.todense(), Y, SIGMA).success


def test_an_operator_that_does_not_tell_its_library_gets_the_line_that_wraps_it(xp):
    A, y = operator(xp, D, "float32"), Y.astype("f")
    A.dtype = np.dtype("f")
    with pytest.raises(TypeError, match=r"on_arrays\(D.shape, lambda x: D.matvec\(xp.asarray\(x\)\)"):
        solve(A, y, SIGMA)
    wrapped = toolkit.on_arrays(A.shape, lambda x: A.matvec(xp.asarray(x)), lambda w: A.rmatvec(xp.asarray(w)), A.dtype)
    assert solve(wrapped, y, SIGMA).norm1 == pytest.approx(clarabel(D, Y, SIGMA), rel=2e-4)


def test_a_function_is_told_of_on_arrays():
    with pytest.raises(TypeError, match=r"D is a function.*on_arrays"):
        solve(lambda x: D @ x, Y, SIGMA)
