"""Methods and losses, by their names or from files."""

import inspect
import json
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import is_dataclass, replace
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from rfbench.solver.api import METHODS
from rfbench.solver.arguments.inputs import require_choice
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.losses import LOSSES, Loss
from rfbench.solver.outer.rootfinders import ROOT_FINDERS, Psi, RootFinder
from rfbench.suite.model.bundled import PEERS
from rfbench.suite.model.plugins import Plugin, PluginError

Parameters = Mapping[str, inspect.Parameter]

RECOVER = "recover"
LASSO_PEERS = ("spgl1", "spgl1-matched", "spams", "celer", "sklearn", "lars", "fista")
PEER_NAMES = (*LASSO_PEERS, "cvxpy")
# No file may take these names. Others, such as "secant", stay open to files that are older than the built-in method.
_RESERVED = ("auto", *ROOT_FINDERS)
_FURTHER = ("tol", "weights", "nonneg", "groups", "intercept", "yerr", "signals", "multiplier", "on_iterate")
_NO_METHOD = "must define a function solve(D, y, sigma, loss), or find_root(psi)"


def name_of(choice: str | Plugin) -> str:
    return choice if isinstance(choice, str) else choice.name


def find_method(name: str, folder: Path = Path()) -> str | Plugin:
    """A file is not run yet."""
    if not name.endswith(".py"):
        require_choice("method", name, [*METHODS, RECOVER, *PEER_NAMES, "FILE.py"])
        return Plugin.read(PEERS / f"{name.replace('-', '_')}.py", bundled_as=name) if name in PEER_NAMES else name
    plugin = _read("method", folder / name, _RESERVED)
    if not plugin.may_define("find_root", "solve"):
        raise PluginError(f"{plugin.path} {_NO_METHOD}")
    return plugin


def find_loss(name: str, folder: Path = Path()) -> str | Plugin:
    if not name.endswith(".py"):
        require_choice("loss", name, [*LOSSES, "FILE.py"])
        return name
    return _read("loss", folder / name, tuple(LOSSES))


def _read(what: str, path: Path, built_in: tuple[str, ...]) -> Plugin:
    plugin = Plugin.read(path)
    if plugin.name in built_in:
        raise InputValueError(f"{plugin.path} is named like a built-in {what}; rename it")
    plugin.parsed()
    return plugin


@lru_cache(maxsize=16)
def loaded(method: Plugin) -> ModuleType:
    """Once in a worker, so that what a solver compiles on its first call is not compiled for every cell."""
    return method.run()


def is_solver(method: Plugin, params: Iterable[str] = ()) -> bool:
    """Rather than a root finder. A peer need not be installed to tell. `params` are given to it by name."""
    if method.bundled:
        return True
    module = loaded(method)
    name, count, optional = _signature_of(module)
    if not _takes(getattr(module, name, None), count, (*optional, *params)):
        others = f"Any further argument needs a default or a value in params, but for solve's {', '.join(_FURTHER)}"
        raise PluginError(f"{method.path} {_NO_METHOD}. {others}")
    if name == "solve" and hasattr(module, "prepare") and not _takes(module.prepare, 2):
        raise PluginError(f"{method.path} has a prepare, which must take (D, loss)")
    return name == "solve"


def _signature_of(module: ModuleType) -> tuple[str, int, tuple[str, ...]]:
    """The name of its function, how many arguments that gets, and which further ones it may ask for."""
    return ("find_root", 1, ()) if hasattr(module, "find_root") else ("solve", 4, _FURTHER)


def method_parameters(method: Plugin) -> Parameters:
    """The keyword arguments that are its own."""
    name, count, supplied = _signature_of(loaded(method))
    if not callable(function := getattr(loaded(method), name, None)):
        raise PluginError(f"{method.path} {_NO_METHOD}")
    given = inspect.signature(function).parameters.values()
    by_position = [p.name for p in given if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)][:count]
    return {p.name: p for p in given if p.name not in (*by_position, *supplied)}


def _takes(function: Any, count: int, optional: tuple[str, ...] = ()) -> bool:
    try:
        signature = inspect.signature(function)
        given = signature.bind_partial(*range(count)).arguments
        signature.bind(
            *range(count), **{key: 0 for key in signature.parameters if key in optional and key not in given}
        )
    except TypeError:
        return False
    except ValueError:  # compiled code need not tell its signature
        pass
    return True


def as_method(method: str | Plugin, params: Mapping[str, Any] | None = None) -> str | RootFinder:
    """What `solve` takes for a root finder's name or file."""
    if method == RECOVER:
        raise InputValueError("recover is no root finder; it has a command of its own, rfbench recover")
    if isinstance(method, str):
        return method
    if is_solver(method, params or ()):
        raise InputValueError(f"{method.name} is a whole solver, which only rfbench run takes; here give a root finder")
    find_root = loaded(method).find_root

    def blamed(psi: Psi) -> None:
        with method.blamed():
            find_root(psi, **deepcopy(params or {}))

    return blamed


def as_loss(loss: str | Plugin, /, **params: Any) -> Loss:
    return LOSSES[loss](**params) if isinstance(loss, str) else _own_loss(loss, json.dumps(params))


@lru_cache(maxsize=8)
def _own_loss(plugin: Plugin, params: str) -> Loss:
    found, given = _defined_loss(plugin), json.loads(params)
    try:
        with plugin.blamed():
            if isinstance(found, type):
                return found(**given)
            if is_dataclass(found) and given:
                return replace(found, **given)
            return type(found)(**given) if given else found
    except TypeError as error:
        raise PluginError(f"{plugin.path}: {error}; define an instance named loss, or give params") from error


def loss_parameters(plugin: Plugin) -> Parameters:
    """Those of its class. An instance that is a dataclass keeps the values that are not given."""
    found = _defined_loss(plugin)
    parameters = inspect.signature(found if isinstance(found, type) else type(found)).parameters
    if isinstance(found, type) or not is_dataclass(found):
        return parameters
    return {name: p.replace(default=getattr(found, name, p.default)) for name, p in parameters.items()}


@lru_cache(maxsize=8)
def _defined_loss(plugin: Plugin) -> Loss | type[Loss]:
    """The file's `loss`; or else its one instance of a Loss, or its one subclass."""
    module = plugin.run()
    values = [module.loss] if hasattr(module, "loss") else list(vars(module).values())
    own = [v for v in values if isinstance(v, type) and issubclass(v, Loss) and v.__module__ == module.__name__]
    found: list[Loss | type[Loss]] = [value for value in values if isinstance(value, Loss)] or [*own]
    if len(found) != 1:
        raise PluginError(f"{plugin.path} must define one subclass of rfbench.Loss, or an instance named loss")
    return found[0]
