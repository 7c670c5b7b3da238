"""Calling a peer outside a worker."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from rfbench.solver.model.losses import Loss
from rfbench.suite.judging.task import Skipped
from rfbench.suite.model.methods import loaded
from rfbench.suite.model.plugins import Plugin, PluginError


def error_of(misfit: float, norm: float, least: float) -> float:
    """The larger of the excess misfit and the excess norm. `misfit` is ρ/σ, and `least` the optimal norm."""
    return max(misfit - 1, norm / least - 1 if least else float(norm > 0), 0.0)


def prepared(method: Plugin, D: Any, loss: Loss) -> Callable[..., Any]:
    """The plug-in's `solve` with D filled in, after its `prepare` if it has one."""
    with _skipping(method):
        module = loaded(method)
        return partial(module.solve, module.prepare(D, loss) if hasattr(module, "prepare") else D)


@contextmanager
def _skipping(method: Plugin) -> Iterator[None]:
    try:
        with method.blamed():
            yield
    except PluginError as error:
        if isinstance(cause := error.__cause__, NotImplementedError):
            raise Skipped(str(cause) or f"{method.name} cannot take this problem") from error
        if isinstance(cause, ImportError) and method.bundled:
            raise Skipped(f"{cause.name} is not installed; in rfbench's folder, pip install '.[peers]'") from error
        raise


@contextmanager
def silence() -> Iterator[None]:
    """A solver's complaints show in its error anyway."""
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(logging.NOTSET)
