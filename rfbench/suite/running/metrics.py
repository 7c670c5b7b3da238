"""A user's own measures of an answer."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from numbers import Real
from pathlib import Path
from typing import Any

from rfbench.solver.model.arrays import Array
from rfbench.solver.model.foreign import scalar
from rfbench.suite.model.cell import Cell
from rfbench.suite.model.imports import Digests, module_digests
from rfbench.suite.model.plugins import Plugin, PluginError
from rfbench.suite.model.problem import Problem
from rfbench.suite.model.record import RESERVED, Measured
from rfbench.suite.running.log import Log, Send, Solved


def with_metrics(cell: Cell, problem: Problem, solved: Solved, send: Send) -> Solved:
    """A metric that fails gives the cell its status, and leaves all else that is known of it."""
    outcome, x = solved.outcome, solved.x
    kept = solved if cell.keeps_x else solved._replace(x=None)
    assert x is not None
    assert outcome["before_metrics"]
    status, message = outcome["before_metrics"]
    outcome.update({"status": status, "message": message, "metrics": {}, "metric_digests": []})
    if cell.metrics:
        with Log(kept, send, lambda: Measured(metric_digests=list(map(_digests, cell.metrics)))):
            outcome["metrics"] = _measure(cell.metrics, problem, x)
    return kept


def _digests(plugin: Plugin) -> Digests:
    return {Path(plugin.path).name: plugin.digest, **module_digests(plugin)}


def _measure(plugins: Sequence[Plugin], problem: Problem, x: Array) -> dict[str, float | None]:
    """A value that is not finite becomes None."""
    found: dict[str, float | None] = {}
    for plugin in plugins:
        with plugin.blamed():
            values = _function(plugin)(problem, x.copy())
        if not isinstance(values, Mapping):
            raise PluginError(f"{plugin.path}: metrics() must return a dict, not {type(values).__name__}")
        for name, value in zip(values, map(scalar, values.values()), strict=True):
            if not isinstance(name, str) or name in RESERVED or name in found:
                raise PluginError(f"{plugin.path}: the metric {name!r} needs a name that no other field has")
            if value is not None and not isinstance(value, Real):
                raise PluginError(f"{plugin.path}: the metric {name} must be a real number, not {type(value).__name__}")
            found[name] = float(value) if value is not None and math.isfinite(value) else None
    return found


@lru_cache(maxsize=8)
def _function(plugin: Plugin) -> Callable[..., Any]:
    return plugin.function("metrics")
