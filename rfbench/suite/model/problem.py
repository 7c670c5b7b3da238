"""Problems: the type, and how one is found and built."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, fields, replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from rfbench.solver.arguments.inputs import deviations, require_choice
from rfbench.solver.arguments.labels import require_order, require_order_of_y
from rfbench.solver.arguments.operators import in_numpy
from rfbench.solver.arguments.request import Options
from rfbench.solver.arguments.shapes import Shapes
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.foreign import scalar, to_numpy
from rfbench.solver.model.losses import Loss
from rfbench.solver.model.rows import Rows
from rfbench.suite.model.bundled import PROBLEMS
from rfbench.suite.model.plugins import Plugin, PluginError


@dataclass(frozen=True, eq=False)
class Picture:
    """How a problem is shown. `show` turns an x into a curve or an image.

    `measured` is drawn for y, with NaN for what is missing; by default y itself is. `truth` is by default show(x_true).
    """

    show: Callable[[Array], Array]
    measured: Array | None = None
    truth: Array | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """Measurements y ≈ D·x_true. `noise` is the error whose misfit is σ when a ratio is given as "noise".

    The keywords are as in `solve`. Every method is judged by the model that they make.
    """

    D: Any
    y: Array
    x_true: Array | None = None
    noise: Array | None = None
    picture: Picture | None = None
    _: KW_ONLY
    weights: ArrayLike | None = None
    nonneg: bool | ArrayLike = False
    groups: ArrayLike | None = None
    intercept: bool = False
    yerr: ArrayLike | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Signals(Problem):
    """y has a column for each signal. They share one support, or each is solved on its own and has the same misfit."""

    signals: Literal["joint", "each"]


def model_of(problem: Problem) -> Options:
    norm = Options(weights=problem.weights, nonneg=problem.nonneg, groups=problem.groups)
    return norm | Options(intercept=problem.intercept, yerr=problem.yerr)


def bundled_problems() -> dict[str, Path]:
    return {path.stem.replace("_", "-"): path for path in sorted(PROBLEMS.glob("*.py"))}


def find_problem(name_or_path: str | os.PathLike[str], folder: Path = Path()) -> Plugin:
    """A file's path is taken from `folder`."""
    name = os.fspath(name_or_path)
    if name.endswith(".py"):
        return Plugin.read(folder / name)
    bundled = bundled_problems()
    require_choice("problem", name, [*bundled, "FILE.py"])
    return Plugin.read(bundled[name], bundled_as=name)


def parameters(plugin: Plugin) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(plugin.function("build")).parameters


def takes(known: Mapping[str, inspect.Parameter], name: str) -> bool:
    return name in known or any(p.kind is p.VAR_KEYWORD for p in known.values())


def check_params(name: str, known: Mapping[str, inspect.Parameter], params: Mapping[str, Any]) -> None:
    """Refuse a parameter that is unknown, missing, or not the kind of number that its default is."""
    for key, value in params.items():
        if not takes(known, key):
            require_choice(f"{name} parameter", key, known)
        default = known[key].default if key in known else None
        if type(default) in (int, float) and not isinstance(value, Real):
            raise InputValueError(f"parameter {key} of {name} must be a number, not {value!r}")
        if key in known and known[key].annotation is int and not isinstance(value, Integral):
            raise InputValueError(f"parameter {key} of {name} must be a whole number, not {value!r}")
    for key, p in known.items():
        if p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL) and key not in params:
            raise InputValueError(f"{name} needs the parameter {key}")


def build_problem(plugin: Plugin, params: Mapping[str, Any]) -> Problem:
    build = plugin.function("build")
    params = {name: scalar(value) for name, value in params.items()}
    check_params(plugin.name, inspect.signature(build).parameters, params)
    with plugin.blamed():
        problem = build(**params)
    if not isinstance(problem, Problem):
        raise PluginError(f"{plugin.path}: build() must return a Problem, not {type(problem).__name__}")
    if np.ma.is_masked(problem.y):
        raise PluginError(f"{plugin.path}: y is masked, which peers would ignore; leave those rows out of D and y")
    yerr = None if problem.yerr is None else _checked_yerr(with_numpy(problem))
    return replace(problem, y=np.asarray(to_numpy("y", problem.y)), yerr=yerr)


def with_numpy(problem: Problem) -> Problem:
    """Without the arrays and operators of other libraries, for peers and measures."""
    parts = {part.name: to_numpy(part.name, getattr(problem, part.name)) for part in fields(problem)}
    return replace(problem, **parts | {"D": in_numpy(problem.D)})


def _checked_yerr(problem: Problem) -> Array:
    """As a vector. Peers and ratios use it before the solver has seen it."""
    require_order("yerr", problem.yerr, problem.D, axis=0)
    require_order_of_y("yerr", problem.yerr, problem.y)
    return deviations(Shapes(problem.D, None, None).flat_yerr(problem.yerr), Rows(np.shape(problem.D)[0]))


def divided(r: Any, yerr: Any) -> Array:
    """r may have a column for each signal."""
    values = np.asarray(r)
    return values if yerr is None else np.reshape(values.reshape(len(yerr), -1) / yerr[:, None], values.shape)


def misfit(loss: Loss, r: Any, yerr: Any = None) -> float:
    """ρ(r/yerr) for a vector of any shape and type."""
    r = np.ravel(divided(r, yerr))
    if not np.isfinite(r).all():
        raise InputValueError("y contains NaN or inf")
    return float(loss.value(r.astype(np.result_type(r, float))))


def noise_level(problem: Problem, loss: Loss, ratio: float | str) -> float:
    if not isinstance(ratio, str):
        is_each = isinstance(problem, Signals) and problem.signals == "each"
        return ratio * misfit(loss, problem.y[:, 0] if is_each else problem.y, problem.yerr)
    if problem.noise is None:
        raise InputValueError('the ratio "noise" needs a problem that gives its noise')
    return misfit(loss, problem.noise, problem.yerr)
