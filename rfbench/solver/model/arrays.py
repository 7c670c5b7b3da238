"""The array type, and the few vector operations that must treat real and complex data alike."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

EPS = float(np.finfo(float).eps)


def inner(a: Array, b: Array) -> float:
    """Re⟨a, b⟩."""
    return float(a.dot(b) if a.dtype.kind == "f" == b.dtype.kind else np.vdot(a, b).real)


def length(a: Array) -> float:
    """‖a‖₂."""
    return float(inner(a, a) ** 0.5)


def phase(a: Array) -> Array:
    """a/|a|, and 1 where a is 0."""
    unit: Array = np.sign(a)
    unit[a == 0] = 1
    return unit


def largest(values: Array, count: int) -> Array:
    """The indices of the `count` largest values, in no order."""
    if count >= values.size:
        return np.arange(values.size)
    return values.argpartition(-count)[-count:]
