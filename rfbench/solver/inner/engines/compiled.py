"""Compiling with Numba. The machine code is cached beside the source, or else in the user's cache."""

import logging
from collections.abc import Callable
from functools import cache, partial
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from rfbench.solver import tolerances

Function = TypeVar("Function", bound=Callable[..., Any])
Floats = tuple[float, ...]

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},  # sums may run on vector units; infinities keep their meaning
    "no_cfunc_wrapper": True,
}
_READONLY = "Array(f8, 2, 'C', readonly=True)"  # takes the user's D whether it can be written to or not
# Numba's cache notices changes in a kernel's own file alone. This, in its name, makes it notice those that all share.
_SHARED = Path(__file__), Path(__file__).parent / "active_set" / "pivoting.py", Path(tolerances.__file__)
_VERSION = "_" + sha256(b"".join(path.read_bytes() for path in _SHARED)).hexdigest()[:8]
_COMPILING = "rfbench is compiling its solver for this machine, which can take half a minute."
_NO_CACHE = (
    "rfbench cannot store its compiled code, so each process makes it anew. Set NUMBA_CACHE_DIR to a writable folder."
)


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
        with event.install_listener("numba:compile", _Announcer()):
            try:
                return cast(Function, jit(cache=True)(function))
            except (RuntimeError, OSError):  # neither the source's folder nor the user's cache can be written
                _say_once(_NO_CACHE)
                return cast(Function, jit()(function))

    return compile_


class _Announcer(event.Listener):  # type: ignore[misc]
    """Numba tells it only of what is not in the cache."""

    def on_start(self, _: object) -> None:
        _say_once(_COMPILING)

    def on_end(self, _: object) -> None:
        pass


@cache
def _say_once(message: str) -> None:
    """On stderr, unless the program has set up logging of its own."""
    logging.getLogger("rfbench").warning(message)
