"""Compiling with Numba. Importing this takes about half a second, so engines do it only once they need a kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},  # sums may run on vector units; infinities keep their meaning
    "no_cfunc_wrapper": True,
    "_nrt": False,  # kernels allocate nothing, so their slices need no reference counts
}


def helper(function: Function) -> Function:
    """A part of a kernel, which Python cannot call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def kernel(signature: str) -> Callable[[Function], Function]:
    """Compiles at once, so its helpers must stand above it, in the same file: the cache knows of no others."""

    def compile_(function: Function) -> Function:
        try:
            return cast(Function, numba.njit(signature, cache=True, nogil=True, **_OPTIONS)(function))
        except (RuntimeError, OSError):  # neither the source's folder nor the user's cache can be written
            return cast(Function, numba.njit(signature, nogil=True, **_OPTIONS)(function))

    return compile_
