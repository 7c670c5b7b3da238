"""Matrix-free building blocks for problems. Each acts along the first axis, so also on matrices."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from rfbench.solver.model.arrays import Array

Operator = Any  # a SciPy LinearOperator
Transform = Callable[[Array], Array]


def operator(shape: tuple[int, int], forward: Transform, adjoint: Transform, dtype: type = float) -> Operator:
    return LinearOperator(shape, forward, adjoint, matmat=forward, rmatmat=adjoint, dtype=dtype)


def dct(x: Array) -> Array:
    """C·x, with C the orthonormal DCT-II."""
    return np.asarray(fft.dct(x, axis=0, norm="ortho"))


def idct(x: Array) -> Array:
    """Cᵀ·x."""
    return np.asarray(fft.idct(x, axis=0, norm="ortho"))


def with_spikes(n: int, synthesis: Transform, analysis: Transform, dtype: type = float) -> Operator:
    """[B, I]: a basis B, given by its two transforms, beside the identity."""
    return operator((n, 2 * n), lambda x: synthesis(x[:n]) + x[n:], lambda w: np.concatenate([analysis(w), w]), dtype)


def sampled(rows: Array, n: int, forward: Transform, adjoint: Transform) -> Operator:
    """Some rows, repeats allowed, of a real n×n transform."""

    def spread(w: Array) -> Array:
        full = np.zeros((n, *w.shape[1:]), np.result_type(w, float))
        np.add.at(full, rows, w)
        return adjoint(full)

    return operator((rows.size, n), lambda x: forward(x)[rows], spread)


def running_sum(scale: Array) -> Operator:
    """The lower triangle of ones, with its columns multiplied by `scale`."""
    return operator(
        (scale.size, scale.size),
        lambda x: np.cumsum((scale * x.T).T, axis=0),
        lambda w: np.asarray(scale * np.cumsum(w[::-1], axis=0)[::-1].T).T,
    )


def causal_convolution(kernel: Array, n: int) -> Operator:
    """Convolution with a real kernel, cut to the first n samples."""
    size = fft.next_fast_len(n + kernel.size, real=True)
    spectrum = fft.rfft(kernel, size)

    def filtered(x: Array, response: Array) -> Array:
        if np.iscomplexobj(x):
            return filtered(x.real, response) + 1j * filtered(x.imag, response)
        return np.asarray(fft.irfft(response * fft.rfft(x.T, size), size).T[:n])

    return operator((n, n), lambda x: filtered(x, spectrum), lambda w: filtered(w, spectrum.conj()))


def on_arrays(shape: tuple[int, int], forward: Transform, adjoint: Transform, dtype: type = float) -> Operator:
    """From functions that take one vector, and may return an array of any shape, such as an image."""
    return LinearOperator(
        shape, lambda x: np.ravel(forward(x.ravel())), lambda w: np.ravel(adjoint(w.ravel())), dtype=dtype
    )
