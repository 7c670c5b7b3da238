"""Signals that several problems share."""

import os

import numpy as np

from rfbench.solver.arguments.inputs import vector
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError

_BLOCK_EDGES = (0.1, 0.13, 0.15, 0.23, 0.25, 0.40, 0.44, 0.65, 0.76, 0.78, 0.81)
_BLOCK_JUMPS = (4, -5, 3, -4, 5, -4.2, 2.1, 4.3, -3.1, 2.1, -4.2)


def spikes(n: int, places: Array | list[int], values: Array) -> Array:
    """A vector of length n that is zero except at `places`."""
    if np.max(places, initial=0) >= n:
        raise InputValueError(f"n must be more than {np.max(places, initial=0)}, not {n}")
    x = np.zeros(n, values.dtype)
    x[places] = values
    return x


def sample_signal(name: str | os.PathLike[str]) -> Array:
    """PyWavelets' "ecg"; or the one column in a file, or FILE:NAME, read as `rfbench solve` reads y."""
    if name == "ecg":
        import pywt

        return np.asarray(pywt.data.ecg(), float)
    from rfbench.files.source import Dialect, Source
    from rfbench.files.vectors import read_vectors, values_of

    return vector("the signal", values_of(read_vectors(Source.parse(str(name)), Dialect()))) * 1.0


def blocks(n: int) -> Array:
    """Donoho and Johnstone's Blocks at t = (1 … n)/n."""
    t = np.arange(1, n + 1) / n
    return np.asarray((1 + np.sign(t[:, None] - _BLOCK_EDGES)) / 2 @ _BLOCK_JUMPS)


def parseval_frame(gaussian: Array) -> Array:
    """Qᵀ from the thin QR of a tall matrix: its rows are orthonormal."""
    if gaussian.shape[1] > gaussian.shape[0]:
        raise InputValueError("m must be at most n, as the rows are orthonormal")
    return np.linalg.qr(gaussian)[0].T


def measurement_error(
    clean: Array,
    noise: float,
    outliers: float,
    outlier_size: float,
    seed: int,
    correlation: float = 0.0,
    burst: int = 1,
) -> Array:
    """Gaussian noise, and in the share `outliers` of the entries a gross error. The sizes are standard deviations.

    Each entry's noise has that `correlation` with the next, and a gross error lasts for `burst` entries.
    """
    if not 0 <= outliers < 1 or noise < 0:
        raise InputValueError("outliers must be a share between 0 and 1, such as 0.05, and noise must not be negative")
    if not -1 < correlation < 1 or not 1 <= burst <= max(clean.size, 1):
        raise InputValueError(f"correlation must be between −1 and 1, and burst between 1 and {clean.size}")
    rng = np.random.default_rng([seed, 1])  # apart from the stream that the seed alone gives
    draws, runs = rng.standard_normal((2, clean.size)), clean.size // burst
    errors, firsts = (
        noise * _autoregression(draws, correlation),
        burst * rng.choice(runs, round(outliers * runs), replace=False),
    )
    errors[:, firsts[:, None] + np.arange(burst)] = outlier_size * draws[:, firsts, None]
    real, imaginary = errors
    return np.asarray((real + 1j * imaginary) / 2**0.5 if np.iscomplexobj(clean) else real)


def _autoregression(draws: Array, correlation: float) -> Array:
    """Along the last axis, with the variance of the draws from the first entry on."""
    if not correlation:
        return draws
    from scipy.signal import lfilter

    share = (1 - correlation**2) ** 0.5
    return np.asarray(lfilter([share], [1, -correlation], draws, zi=(1 - share) * draws[:, :1])[0])
