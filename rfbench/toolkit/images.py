"""The photographs that matplotlib and PyWavelets ship, and wavelets to describe them in."""

from typing import Any

import numpy as np

from rfbench.solver.arguments.inputs import require_choice
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.toolkit.operators import Transform

_IMAGES = ("portrait", "mri", "aero", "ascent", "camera")
_LEVELS = 4  # of a wavelet transform


def sample_image(name: str, size: int) -> Array:
    """In grey from 0 to 1, averaged down to size×size."""
    require_choice("image", name, _IMAGES)
    pixels = _pixels(name)
    if not 1 <= size <= len(pixels):
        raise InputValueError(f"size must be between 1 and {len(pixels)}, not {size}")
    starts = np.arange(size) * len(pixels) // size
    widths = np.diff(starts, append=len(pixels))
    sums = np.add.reduceat(np.add.reduceat(pixels / pixels.max(), starts, axis=0), starts, axis=1)
    return np.asarray(sums / np.outer(widths, widths))


def _pixels(name: str) -> Array:
    if name not in ("portrait", "mri"):
        import pywt

        return np.asarray(getattr(pywt.data, name)())
    from matplotlib import cbook, image

    if name == "portrait":
        return np.asarray(
            image.imread(str(cbook.get_sample_data("grace_hopper.jpg", asfileobj=False)))[:512].mean(axis=2)
        )
    stream: Any = cbook.get_sample_data("s1045.ima.gz")
    with stream:
        return np.frombuffer(stream.read(), ">u2").reshape(256, 256)


def wavelet_basis(shape: tuple[int, ...], wavelet: str) -> tuple[Transform, Transform]:
    """Synthesis, from a vector to an array of that shape, and its adjoint and inverse. `wavelet` must be orthogonal."""
    import pywt

    if any(side < 2**_LEVELS or side % 2**_LEVELS for side in shape):
        raise InputValueError(f"size must be a multiple of {2**_LEVELS}, not {min(shape)}")
    levels = min(_LEVELS, pywt.dwtn_max_level(shape, wavelet))

    def decompose(signal: Array) -> Any:
        return pywt.coeffs_to_array(pywt.wavedecn(signal, wavelet, "periodization", levels))

    layout = decompose(np.zeros(shape))[1]

    def synthesis(x: Array) -> Array:
        return np.asarray(pywt.waverecn(pywt.array_to_coeffs(x.reshape(shape), layout), wavelet, "periodization"))

    return synthesis, lambda signal: decompose(signal.reshape(shape))[0].ravel()
