"""The photographs that matplotlib and PyWavelets ship, and the user's own."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from rfbench.solver.arguments.inputs import require_choice
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError

_IMAGES = ("portrait", "mri", "aero", "ascent", "camera")


def sample_image(name: str | os.PathLike[str], size: int | None = None) -> Array:
    """A bundled picture or an image file, in grey from 0 to 1. Its middle square is averaged down to any `size`."""
    if name in _IMAGES or not (Path(str(name)).suffix or Path(str(name)).is_file()):
        require_choice("image", name, [*_IMAGES, "FILE"])
        pixels = _bundled(str(name))
    else:
        pixels = _from_file(Path(name))
    pixels = pixels / (pixels.max() or 1)
    return pixels if size is None else _shrunk(pixels, size)


def _shrunk(pixels: Array, size: int) -> Array:
    side = min(pixels.shape)
    if not 1 <= size <= side:
        raise InputValueError(f"size must be between 1 and {side}, the picture's shorter side, not {size}")
    top, left = ((length - side) // 2 for length in pixels.shape)
    square, starts = pixels[top : top + side, left : left + side], np.arange(size) * side // size
    widths = np.diff(starts, append=side)
    sums = np.add.reduceat(np.add.reduceat(square, starts, axis=0), starts, axis=1)
    return np.asarray(sums / np.outer(widths, widths))


def _from_file(path: Path) -> Array:
    """Upright, with what is transparent on white."""
    from PIL import Image, ImageOps

    try:
        with Image.open(path) as file:
            image = ImageOps.exif_transpose(file)
            if image.has_transparency_data:
                image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
            pixels = np.asarray(
                image if len(image.getbands()) == 1 and image.mode != "P" else image.convert("RGB"), float
            )
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        cause = getattr(error, "strerror", None) or f"{error}. It takes PNG, JPEG, TIFF and the like"
        raise InputValueError(f"cannot read the picture {path}: {cause}") from error
    if not np.isfinite(pixels).all():
        raise InputValueError(f"the picture {path} contains NaN or inf")
    return np.asarray(np.atleast_3d(pixels).mean(axis=2) - min(pixels.min(), 0))


def _bundled(name: str) -> Array:
    if name not in ("portrait", "mri"):
        import pywt

        return np.asarray(getattr(pywt.data, name)())
    from matplotlib import cbook

    if name == "portrait":
        return _from_file(Path(str(cbook.get_sample_data("grace_hopper.jpg", asfileobj=False))))[:512]
    stream: Any = cbook.get_sample_data("s1045.ima.gz")
    with stream:
        return np.frombuffer(stream.read(), ">u2").reshape(256, 256)
