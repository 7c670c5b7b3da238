"""Problems on real data, all of which scikit-learn, PyWavelets or matplotlib ship."""

from functools import partial
from typing import Any

import numpy as np
import pywt
from matplotlib import cbook, image
from scipy import fft, ndimage, signal, sparse
from scipy.sparse.linalg import LinearOperator
from sklearn import datasets
from sklearn.preprocessing import MinMaxScaler, PolynomialFeatures

from rfbench.solver.model.arrays import Array
from rfbench.suite.operators import Transform
from rfbench.suite.problem import Problem

_SIDE, _LEVELS = 128, 4  # of the images, and of their wavelet transforms


def polynomial(name: str, degree: int) -> Problem:
    """All monomials of a data set's features, scaled to [−1, 1]: many columns, and strongly correlated."""
    features, target = getattr(datasets, f"load_{name}")(return_X_y=True)
    return Problem(
        PolynomialFeatures(degree).fit_transform(MinMaxScaler((-1, 1)).fit_transform(features)), 1.0 * target
    )


def digit_counts() -> Problem:
    """The digit from products of two of its pixels' counts: sparse, and with columns of very unequal lengths."""
    pixels, digit = datasets.load_digits(return_X_y=True)
    return Problem(sparse.csr_array(PolynomialFeatures(2).fit_transform(pixels[:600])), digit[:600] - digit.mean())


def patch() -> Problem:
    """One 8×8 patch of a photograph, in a dictionary of 256 others."""
    patches = _picture("ascent").reshape(16, 8, 16, 8).swapaxes(1, 2).reshape(256, 64)
    patches = patches - patches.mean(axis=1, keepdims=True)
    wanted = _picture("portrait")[40:48, 56:64].ravel()
    return Problem((patches / np.linalg.norm(patches, axis=1, keepdims=True)).T.copy(), wanted - wanted.mean())


def patches(count: int) -> Problem:
    """8×8 patches of PyWavelets' photograph of a cameraman, in the dictionary of `patch`. Each has the length 1."""
    windows = np.lib.stride_tricks.sliding_window_view(_picture("camera"), (8, 8)).reshape(-1, 64)
    chosen = np.random.default_rng(0).choice(windows, count, replace=False)
    chosen -= chosen.mean(axis=1, keepdims=True)
    return Problem(patch().D, (chosen / np.linalg.norm(chosen, axis=1, keepdims=True)).T)


def digit_views(count: int) -> Problem:
    """Several images of the digit 3, in a dictionary of a thousand other handwritten digits."""
    pixels, digit = datasets.load_digits(return_X_y=True)
    return Problem(
        (pixels[:1000] / np.linalg.norm(pixels[:1000], axis=1)[:, None]).T, pixels[1000:][digit[1000:] == 3][:count].T
    )


def inpainting() -> Problem:
    """Half of the pixels of matplotlib's portrait of Grace Hopper, in Daubechies' wavelets."""
    return _sampled(_picture("portrait"), 0.5, np.asarray, np.asarray)


def mri() -> Problem:
    """A quarter of the Fourier coefficients of matplotlib's MRI slice, most of them near the centre."""
    radius = np.hypot(*np.meshgrid(fft.fftfreq(_SIDE), fft.fftfreq(_SIDE)))
    chance = (1 - radius / radius.max()) ** 2.2
    return _sampled(_picture("mri"), chance, partial(fft.fft2, norm="ortho"), partial(fft.ifft2, norm="ortho"))


def deblurring() -> Problem:
    """PyWavelets' aerial photograph under a Gaussian blur, in Haar's wavelets."""
    synthesis, analysis = _wavelets("haar")

    def blur(pixels: Array) -> Array:
        return np.asarray(ndimage.gaussian_filter(pixels.reshape(_SIDE, _SIDE), 2, mode="wrap"))

    clean = blur(_picture("aero")).ravel()
    return _noisy(lambda x: blur(synthesis(x)).ravel(), lambda w: analysis(blur(w)), clean, clean.size, 0.005)


def deconvolution() -> Problem:
    """Reflectors at the largest jumps in the rows of PyWavelets' staircase photograph, under a Ricker wavelet."""
    jumps = np.diff(pywt.data.ascent()[::32] / 255, prepend=0, axis=1)
    reflectors = np.where(np.abs(jumps) > np.quantile(np.abs(jumps), 0.95), jumps, 0)
    squares = (0.25 * np.arange(-25, 26)) ** 2
    wavelet = (1 - 2 * squares) * np.exp(-squares)

    def convolve(traces: Array) -> Array:
        return np.asarray(signal.fftconvolve(traces.reshape(jumps.shape), [wavelet], "same", axes=1).ravel())

    return _noisy(convolve, convolve, convolve(reflectors), jumps.size, 0.01)


def _picture(name: str) -> Array:
    """In grey from 0 to 1, averaged down to the common size."""
    if name == "portrait":
        pixels = image.imread(str(cbook.get_sample_data("grace_hopper.jpg", asfileobj=False)))[:512].mean(axis=2)
    elif name == "mri":
        stream: Any = cbook.get_sample_data("s1045.ima.gz")
        with stream:
            pixels = np.frombuffer(stream.read(), ">u2").reshape(256, 256)
    else:
        pixels = getattr(pywt.data, name)()
    factor = len(pixels) // _SIDE
    return np.asarray(pixels.reshape(_SIDE, factor, _SIDE, factor).mean(axis=(1, 3)) / pixels.max())


def _wavelets(name: str) -> tuple[Transform, Transform]:
    """Synthesis, from a vector to an image, and its adjoint."""

    def decompose(pixels: Array) -> Any:
        return pywt.coeffs_to_array(pywt.wavedec2(pixels, name, "periodization", _LEVELS))

    layout = decompose(np.zeros((_SIDE, _SIDE)))[1]

    def synthesis(x: Array) -> Array:
        bands = pywt.array_to_coeffs(x.reshape(_SIDE, _SIDE), layout, "wavedec2")
        return np.asarray(pywt.waverec2(bands, name, "periodization"))

    return synthesis, lambda pixels: decompose(pixels)[0].ravel()


def _sampled(pixels: Array, chance: Array | float, there: Transform, back: Transform) -> Problem:
    synthesis, analysis = _wavelets("db4")
    seen = np.random.default_rng(0).random(pixels.shape) < chance
    clean = there(pixels)[seen]

    def adjoint(w: Array) -> Array:
        full = np.zeros(seen.shape, clean.dtype)
        full[seen] = w.ravel()
        return analysis(back(full))

    return _noisy(lambda x: there(synthesis(x))[seen], adjoint, clean, pixels.size, 0.01)


def _noisy(forward: Transform, adjoint: Transform, clean: Array, n: int, deviation: float) -> Problem:
    noise = deviation * np.random.default_rng(1).standard_normal(clean.size)
    return Problem(LinearOperator((clean.size, n), forward, adjoint, dtype=clean.dtype), clean + noise, noise=noise)
