"""Problems on real data, all of which scikit-learn, PyWavelets or matplotlib ship."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn import datasets
from sklearn.preprocessing import MinMaxScaler, PolynomialFeatures

from rfbench.solver.model.arrays import Array, spread
from rfbench.suite.problem import Problem, load_problem
from rfbench.toolkit import on_arrays, sample_image, wavelet_basis

_SIDE = 128  # of the images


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
    patches = sample_image("ascent", _SIDE).reshape(16, 8, 16, 8).swapaxes(1, 2).reshape(256, 64)
    patches = patches - patches.mean(axis=1, keepdims=True)
    wanted = sample_image("portrait", _SIDE)[40:48, 56:64].ravel()
    return Problem((patches / np.linalg.norm(patches, axis=1, keepdims=True)).T.copy(), wanted - wanted.mean())


def patches(count: int) -> Problem:
    """8×8 patches of PyWavelets' photograph of a cameraman, in the dictionary of `patch`. Each has the length 1."""
    windows = np.lib.stride_tricks.sliding_window_view(sample_image("camera", _SIDE), (8, 8)).reshape(-1, 64)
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
    image, (synthesis, analysis) = sample_image("portrait", _SIDE), wavelet_basis((_SIDE, _SIDE), "db4")
    seen = np.flatnonzero(np.random.default_rng(0).random(image.size) < 0.5)
    D = on_arrays(
        (seen.size, image.size), lambda x: synthesis(x).ravel()[seen], lambda w: analysis(spread(w, seen, image.size))
    )
    return _noisy(D, image.ravel()[seen], 0.01)


def bundled(name: str, deviation: float, params: dict[str, int]) -> Problem:
    problem = load_problem(name, noise=0.0, **params)
    return _noisy(problem.D, problem.y, deviation)


def _noisy(D: Any, clean: Array, deviation: float) -> Problem:
    noise = deviation * np.random.default_rng(1).standard_normal(clean.size)
    return Problem(D, clean + noise, noise=noise)
