"""The array type, and the few vector operations that must treat real and complex data alike."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Rounded = TypeVar("Rounded", float, Array)

NUMBER_KINDS = "biufc"  # of the dtypes that hold numbers
IN_CACHE = 2**17  # entries of a matrix that stay in the cache while they are worked on


def inner(a: Array, b: Array) -> float:
    """Re⟨a, b⟩."""
    return float(a.dot(b) if a.dtype.kind == "f" == b.dtype.kind else np.vdot(a, b).real)


def length(a: Array) -> float:
    """‖a‖₂."""
    return float(inner(a, a) ** 0.5)


def largest_size(a: Array) -> float:
    """‖a‖∞, or NaN if a has one. On short vectors argmax is far quicker than max."""
    sizes = np.abs(a)
    return float(sizes[sizes.argmax()])


def row_lengths(rows: Array) -> Array:
    """Of a real matrix."""
    return np.asarray(np.sqrt(np.vecdot(rows, rows)))


def phase(a: Array) -> Array:
    """a/|a|, and 1 where a is 0."""
    unit: Array = np.sign(a)
    unit[a == 0] = 1
    return unit


def width(dtype: np.dtype[Any]) -> int:
    """How many real numbers an entry has."""
    return 2 if dtype.kind == "c" else 1


def as_real(a: Array) -> Array:
    """A view of doubles in which the two parts of a complex entry stand side by side."""
    return np.ascontiguousarray(a).view(float) if a.dtype.kind == "c" else a


def random_vector(rng: np.random.Generator, size: int, dtype: np.dtype[Any]) -> Array:
    """Entries of mean 0 and variance 1 in each part. Uniform ones are drawn far sooner than normal ones."""
    parts = rng.uniform(-(3**0.5), 3**0.5, size * width(dtype))
    return (parts.view(complex) if dtype.kind == "c" else parts).astype(dtype, copy=False)


def spread(values: Array, indices: Array, size: int) -> Array:
    """The vector that has `values` at `indices`, and is 0 elsewhere."""
    vector = np.zeros(size, values.dtype)
    vector[indices] = values
    return vector


def largest(values: Array, count: int) -> Array:
    """The indices of the `count` largest values, in no order."""
    if count >= values.size:
        return np.arange(values.size)
    return values.argpartition(-count)[-count:]


def rounded(x: Rounded, bits: int) -> Rounded:
    """Each number to its leading bits, by Veltkamp's splitting (Dekker, 1971)."""
    large = x * (2.0 ** (53 - bits) + 1)
    return large - (large - x)
