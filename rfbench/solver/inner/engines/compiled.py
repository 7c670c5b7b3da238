"""Compiling with Numba. The machine code is cached beside the source, or else in the user's cache."""

from collections.abc import Callable
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
Floats = tuple[float, ...]

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},  # sums may run on vector units; infinities keep their meaning
    "no_cfunc_wrapper": True,
}
_READONLY = "Array(f8, 2, 'C', readonly=True)"  # takes the user's D whether it can be written to or not
# Numba's cache notices changes in a kernel's own file alone. This, in its name, makes it notice those that all share.
_SHARED = Path(__file__), Path(__file__).parent / "active_set" / "pivoting.py"
_VERSION = "_" + sha256(b"".join(path.read_bytes() for path in _SHARED)).hexdigest()[:8]


def helper(function: Function) -> Function:
    """A part of a kernel, which Python cannot call. It allocates nothing, so its slices need no reference counts."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


def kernel(signature: str, allocates: bool = False) -> Callable[[Function], Function]:
    """Compiles at once, so its helpers must stand above it."""

    def compile_(function: Function) -> Function:
        function.__qualname__ += _VERSION
        jit = partial(
            numba.njit, signature.replace("readonly_matrix", _READONLY), nogil=True, _nrt=allocates, **_OPTIONS
        )
        try:
            return cast(Function, jit(cache=True)(function))
        except (RuntimeError, OSError):  # neither the source's folder nor the user's cache can be written
            return cast(Function, jit()(function))

    return compile_
