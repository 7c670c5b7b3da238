"""The parameters of a plug-in, found without running a user's file in this process."""

import ast
import inspect
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from rfbench.suite.model.bundled import code_digest
from rfbench.suite.model.methods import Parameters, method_parameters
from rfbench.suite.model.plugins import Plugin, PluginError
from rfbench.suite.model.problem import parameters
from rfbench.suite.running.worker import CallFailed, Worker


def find_parameters(plugin: Plugin, timeout: float | None) -> Parameters:
    """Of a problem: from its text if that is plain enough, and else from a child process."""
    if not plugin.may_define("build"):
        raise PluginError(f"{plugin.path} must define a function build()")
    with suppress(ValueError):
        return _as_written(plugin.parsed(), "build")
    return from_a_child(parameters, plugin, timeout)


def takes_seed(method: Plugin, timeout: float | None) -> bool:
    """Whether it names that argument. A file that cannot be run says why in its cells."""
    with suppress(ValueError):
        return "seed" in _as_written(method.parsed(), "find_root" if method.may_define("find_root") else "solve")
    with suppress(PluginError):
        return "seed" in from_a_child(method_parameters, method, timeout)
    return False


def from_a_child(find: Callable[[Plugin], Parameters], plugin: Plugin, timeout: float | None) -> Parameters:
    worker = Worker()
    try:
        found: Parameters = worker.call(code_digest(), pickle.dumps(partial(_as_run, find, plugin)), timeout)
    except CallFailed as failure:
        raise PluginError(f"cannot load {plugin.name}: {failure.args[1]}") from None
    finally:
        worker.retire()
    return found


def _as_written(tree: ast.Module, name: str) -> Parameters:
    """Raises ValueError unless that function is defined once, without decorators and with literal defaults."""
    (function,) = (node for node in tree.body if isinstance(node, ast.FunctionDef) and node.name == name)
    if function.decorator_list or any(isinstance(node, ast.Name) and node.id == name for node in ast.walk(tree)):
        raise ValueError
    given = function.args
    defaults = [None] * (len(given.args) - len(given.defaults)) + [*given.defaults, *given.kw_defaults]
    found = {
        arg.arg: _parameter(
            arg.arg,
            inspect.Parameter.empty if default is None else ast.literal_eval(default),
            getattr(arg.annotation, "id", "") == "int",
        )
        for arg, default in zip(given.args + given.kwonlyargs, defaults, strict=True)
    }
    return found | ({"**": inspect.Parameter("others", inspect.Parameter.VAR_KEYWORD)} if given.kwarg else {})


def _as_run(find: Callable[[Plugin], Parameters], plugin: Plugin, keep: object) -> Parameters:
    """Only plain values go back to the parent."""
    return {
        name: p.replace(
            default=p.default if p.default is p.empty or type(p.default) in (int, float) else None,
            annotation=int if p.annotation is int else p.empty,
        )
        for name, p in find(plugin).items()
    }


def _parameter(name: str, default: Any, is_whole: bool) -> inspect.Parameter:
    annotation = int if is_whole else inspect.Parameter.empty
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
