"""The compiled modules, each loaded when first needed: Numba takes half a second to start, and longer to compile."""

from importlib import import_module
from typing import Any

from rfbench.solver.model.progress import Progress

_NAMES = ("pivoting", "small_rounds")
_LOADED: dict[str, Any] = {}


def load(name: str, progress: Progress) -> Any:
    if name not in _LOADED:
        with progress.loading():
            _LOADED[name] = import_module(f"{__package__}.{name}")
    return _LOADED[name]


def load_all() -> None:
    for name in _NAMES:
        import_module(f"{__package__}.{name}")
