"""D as the solver takes it: a matrix, or an operator whose `matvec` and `rmatvec` take NumPy's vectors."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputTypeError
from rfbench.solver.model.foreign import on_vectors, to_numpy
from rfbench.solver.model.maps import number_type
from rfbench.solver.model.operator import NO_ADJOINT

Product = Callable[[Array], Array]


@dataclass(frozen=True)
class _Wrapped:
    """`dims` and `dimsd` are the shapes of x and y, as in PyLops."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any] | None
    matvec: Product
    rmatvec: Product
    dims: tuple[int, ...] = ()
    dimsd: tuple[int, ...] = ()


def in_numpy(D: Any) -> Any:
    if hasattr(D, "matvec"):
        namespace = _namespace(getattr(D, "dtype", None))
        return _of_namespace(D, namespace) if namespace else D
    if hasattr(D, "ishape") and hasattr(D, "oshape") and hasattr(D, "H"):
        return _of_sigpy(D)
    return to_numpy("D", D)


def _namespace(dtype: Any) -> Any:
    """The module of the array library whose type that is, unless it is NumPy."""
    library = type(dtype).__module__.partition(".")[0]
    module = sys.modules.get("jax.numpy" if library == "jax" else library)
    return module if module is not np and hasattr(module, "asarray") else None


def _of_namespace(D: Any, namespace: Any) -> _Wrapped:
    """Its vectors get its own precision, as PyTorch refuses to mix two. They go to its `device`, if it has one."""
    if not hasattr(D, "rmatvec"):
        raise InputTypeError(NO_ADJOINT)
    dtype = to_numpy("D", namespace.zeros(1, dtype=D.dtype)).dtype
    is_single, device = dtype.char in "fF", getattr(D, "device", None)

    def given(v: Array) -> Any:
        return namespace.asarray(v.astype(number_type(v.dtype.kind == "c", is_single)), device=device)

    matvec = on_vectors("D.matvec", lambda x: D.matvec(given(x)))
    rmatvec = on_vectors("D.rmatvec", lambda w: D.rmatvec(given(w)))
    dims, dimsd = (tuple(getattr(D, name, ())) for name in ("dims", "dimsd"))
    return _Wrapped(tuple(D.shape), dtype, matvec, rmatvec, dims, dimsd)


def _of_sigpy(D: Any) -> _Wrapped:
    """It always gets complex arrays. Of a real one, SigPy's FFT loses half the digits, and its stacks the phases."""
    dims, dimsd, adjoint = tuple(map(int, D.ishape)), tuple(map(int, D.oshape)), D.H
    matvec = on_vectors("D", lambda x: D(x.astype(complex).reshape(dims)))
    rmatvec = on_vectors("D.H", lambda w: adjoint(w.astype(complex).reshape(dimsd)))
    return _Wrapped((math.prod(dimsd), math.prod(dims)), None, matvec, rmatvec, dims, dimsd)
