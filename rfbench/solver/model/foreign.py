"""Arrays of other libraries, such as PyTorch and JAX. They are known by their attributes, so that none is loaded."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from rfbench.solver.model.arrays import NUMBER_KINDS, Array
from rfbench.solver.model.errors import InputTypeError

_REFUSALS = (BufferError, RuntimeError, TypeError, ValueError)  # libraries differ in what they raise for an export


def to_numpy(name: str, value: Any) -> Any:
    """An array that speaks DLPack as NumPy's, without a copy if it is in the main memory. All else stays as it is."""
    if isinstance(value, np.ndarray) or not hasattr(value, "__dlpack__") or not hasattr(value, "device"):
        return value
    with suppress(*_REFUSALS):
        if hasattr(value, "detach"):  # PyTorch exports no tensor that has a gradient, or a change of sign pending
            value = value.detach().cpu().resolve_conj().resolve_neg()
        return np.from_dlpack(value, device="cpu")
    with suppress(*_REFUSALS):  # for older libraries, and an array that is spread over several devices
        if (array := np.asarray(value)).dtype.kind in NUMBER_KINDS:
            return array
    raise unconvertible(name, value)


def on_vectors(name: str, product: Callable[[Array], Any]) -> Callable[[Array], Array]:
    """A product that may return an array of any shape and library, as one from a vector to a vector."""
    return lambda v: np.ravel(to_numpy(f"the result of {name}", product(v.ravel())))


def scalar(value: Any) -> Any:
    """An array without axes, of any library, as Python's number. All else stays as it is."""
    if hasattr(value, "as_py"):  # Arrow's
        return value.as_py()
    if getattr(value, "ndim", None) != 0:
        return value
    return (value if hasattr(value, "item") else np.asarray(to_numpy("a number", value))).item()


def unconvertible(name: str, value: Any) -> InputTypeError:
    """With the line that would convert it."""
    kind = f"{name} is a {type(value).__name__} of {type(value).__module__.partition('.')[0]}"
    if hasattr(value, "todense") or "sparse" in str(getattr(value, "layout", "")):
        dense = f"{name}.todense()" if hasattr(value, "todense") else f"{name}.to_dense()"
        return InputTypeError(f"{kind}, and only SciPy's sparse arrays are taken; pass one of those, or {dense}")
    single = f"{name}.float()" if hasattr(value, "detach") else f"{name}.astype('float32')"
    return InputTypeError(f"{kind} in {value.dtype}, which NumPy cannot take; pass {single}, in the main memory")
