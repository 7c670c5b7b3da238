"""Parseval frames for signals and images: synthesis is the adjoint of analysis, and undoes it."""

from typing import Any

import numpy as np

from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.toolkit.operators import Transform, dct

_LEVELS = 4  # of a wavelet transform
_LEAST_WEIGHT = 0.3  # that of a block's mean


def wavelet_basis(shape: tuple[int, ...], wavelet: str) -> tuple[Transform, Transform]:
    """Synthesis, from a vector to an array of that shape, and analysis. `wavelet` must be orthogonal.

    A side that is no multiple of 16 is lengthened to one, so there are then more coefficients than samples.
    """
    import pywt

    filters = pywt.Wavelet(wavelet) if isinstance(wavelet, str) else wavelet
    # By its filters, as PyWavelets does not call bior1.1 orthogonal, which is Haar's.
    if not np.allclose(filters.filter_bank[:2], np.fliplr(filters.filter_bank[2:])):
        raise InputValueError(f"the wavelet {filters.name} is not orthogonal; choose one such as haar, db4 or sym8")
    margins = [(0, -side % 2**_LEVELS) for side in shape]
    padded, inside = np.pad(np.zeros(shape), margins), tuple(map(slice, shape))
    levels = min(_LEVELS, pywt.dwtn_max_level(padded.shape, wavelet))

    def decompose(signal: Array) -> Any:
        return pywt.coeffs_to_array(pywt.wavedecn(signal, wavelet, "periodization", levels))

    layout = decompose(padded)[1]

    def synthesis(x: Array) -> Array:
        coefficients = pywt.array_to_coeffs(x.reshape(padded.shape), layout)
        return np.asarray(pywt.waverecn(coefficients, wavelet, "periodization")[inside])

    return synthesis, lambda signal: decompose(np.pad(signal.reshape(shape), margins))[0].ravel()


def local_cosines(shape: tuple[int, ...], block: int = 16) -> tuple[Transform, Transform, Array]:
    """Synthesis, analysis and weights for cosines in blocks that overlap by half, under a sine window.

    The weights grow with the radius of a cosine's index, as the coefficients of natural signals fall with it.
    """
    if block < 2 or block % 2:
        raise InputValueError(f"block must be even and at least 2, not {block}")
    hop = block // 2
    atoms = dct(np.eye(block)) * np.sin(np.pi * (np.arange(block) + 0.5) / block)
    # A block overhangs each end, so that every sample lies in two, whose squared windows add up to 1.
    counts = [-(-side // hop) + 1 for side in shape]
    frequencies = np.meshgrid(*(np.tile(np.arange(block), count) for count in counts), indexing="ij", sparse=True)
    weights = _LEAST_WEIGHT + np.sqrt(sum(f**2 for f in frequencies))

    def synthesis(x: Array) -> Array:
        x = x.reshape(weights.shape)
        for side in shape:
            x = np.moveaxis(
                _overlapped(atoms, x.reshape(len(x), -1))[hop : hop + side].reshape(side, *x.shape[1:]), 0, -1
            )
        return x

    def analysis(signal: Array) -> Array:
        x = signal.reshape(shape)
        for count in counts:
            x = np.moveaxis(_in_blocks(atoms, x.reshape(len(x), -1), count).reshape(-1, *x.shape[1:]), 0, -1)
        return x.ravel()

    return synthesis, analysis, weights.ravel()


def _in_blocks(atoms: Array, columns: Array, count: int) -> Array:
    """The coefficients of each column in `count` blocks, the first of which starts half a block early."""
    hop = len(atoms) // 2
    padded = np.pad(columns, [(hop, count * hop - len(columns)), (0, 0)])
    return np.asarray(
        atoms @ np.lib.stride_tricks.sliding_window_view(padded, len(atoms), axis=0)[::hop].swapaxes(1, 2)
    )


def _overlapped(atoms: Array, coefficients: Array) -> Array:
    """Each column's blocks, added up where they overlap. The last half block is left out."""
    hop, width = len(atoms) // 2, coefficients.shape[1]
    blocks = atoms.T @ coefficients.reshape(-1, len(atoms), width)
    blocks[1:, :hop] += blocks[:-1, hop:]
    return np.asarray(blocks[:, :hop].reshape(-1, width))
