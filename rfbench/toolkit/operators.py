"""Matrix-free building blocks for problems."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from rfbench.solver.model.arrays import Array
from rfbench.solver.model.foreign import on_vectors

Operator = Any  # a SciPy LinearOperator
Transform = Callable[[Array], Array]
"""Takes one vector, and may return an array of any shape, such as an image."""


def on_arrays(shape: tuple[int, int], forward: Transform, adjoint: Transform, dtype: type = float) -> Operator:
    return LinearOperator(shape, on_vectors("forward", forward), on_vectors("adjoint", adjoint), dtype=dtype)


def dct(x: Array) -> Array:
    """C·x, with C the orthonormal DCT-II."""
    return np.asarray(fft.dct(x, axis=0, norm="ortho"))


def idct(x: Array) -> Array:
    """Cᵀ·x."""
    return np.asarray(fft.idct(x, axis=0, norm="ortho"))


def with_spikes(n: int, synthesis: Transform, analysis: Transform, dtype: type = float) -> Operator:
    """[B, I]: a basis or frame B for signals of n samples, given by its two transforms, beside the identity."""
    k = np.size(analysis(np.zeros(n)))
    return on_arrays(
        (n, k + n), lambda x: np.ravel(synthesis(x[:k])) + x[k:], lambda w: np.append(analysis(w), w), dtype
    )


def sampled(rows: Array, n: int, forward: Transform, adjoint: Transform) -> Operator:
    """Some rows, repeats allowed, of a real transform that has n. `rows` are their numbers, or a mask of any shape."""
    rows = np.flatnonzero(rows) if np.asarray(rows).dtype == bool else np.asarray(rows)

    def spread(w: Array) -> Array:
        full = np.zeros(n, np.result_type(w, float))
        np.add.at(full, rows, w)
        return adjoint(full)

    return on_arrays((rows.size, np.size(adjoint(np.zeros(n)))), lambda x: np.ravel(forward(x))[rows], spread)


def running_sum(scale: Array) -> Operator:
    """The lower triangle of ones, with its columns multiplied by `scale`."""
    return on_arrays(
        (scale.size, scale.size), lambda x: np.cumsum(scale * x), lambda w: scale * np.cumsum(w[::-1])[::-1]
    )


def causal_convolution(kernel: Array, n: int) -> Operator:
    """Convolution with a real kernel, cut to the first n samples."""
    size = fft.next_fast_len(n + kernel.size, real=True)
    spectrum = fft.rfft(kernel, size)

    def filtered(x: Array, response: Array) -> Array:
        if np.iscomplexobj(x):
            return filtered(x.real, response) + 1j * filtered(x.imag, response)
        return np.asarray(fft.irfft(response * fft.rfft(x, size), size)[:n])

    return on_arrays((n, n), lambda x: filtered(x, spectrum), lambda w: filtered(w, spectrum.conj()))
