"""The compiled modules, each loaded when first needed: Numba takes half a second to start, and longer to compile."""

import gc
from importlib import import_module
from typing import Any

from rfbench.solver.model.progress import Progress

_NAMES = (
    "engines.active_set.pivoting",
    "small.rounds",
    "small.signals",
    "engines.coordinate.sweeps",
)
WORK = 2e7  # entries that a kernel reads before it pauses for a look at the clock
_LOADED: dict[str, Any] = {}


def load(name: str, progress: Progress) -> Any:
    if name not in _LOADED:
        with progress.loading():
            _LOADED[name] = _import(name)
    return _LOADED[name]


def lapack(progress: Progress) -> Any:
    """SciPy's, which is slow to load too."""
    if "lapack" not in _LOADED:
        with progress.loading():
            _LOADED["lapack"] = import_module("scipy.linalg.lapack")
    return _LOADED["lapack"]


def start_numba() -> None:
    _import("engines.compiled")


def load_all() -> None:
    lapack(Progress())
    for name in _NAMES:
        _import(name)


def _import(name: str) -> Any:
    """Numba makes a great many objects and no garbage, so collecting would only add a fifth to the time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        return import_module(f"rfbench.solver.inner.{name}")
    finally:
        if collecting:
            gc.enable()
