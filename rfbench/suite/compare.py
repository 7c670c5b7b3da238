"""The benchmark: configs/compare.toml, arranged so that each of our solves is followed by its peers'."""

import json
import os
import platform
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from rfbench.solver.model.errors import InputValueError
from rfbench.suite.config import Experiment, grids, plan
from rfbench.suite.grid import PAPER_TOL, Config
from rfbench.suite.model.bundled import CONFIGS
from rfbench.suite.model.cell import Cell
from rfbench.suite.model.methods import PEER_NAMES, RECOVER, find_method, name_of
from rfbench.suite.model.plugins import Plugin

CONFIG = CONFIGS / "compare.toml"
_LIBRARIES = ("numpy", "scipy", "numba", "spgl1", "spams-bin", "celer", "scikit-learn", "pylops", "cvxpy", "clarabel")


class Case(NamedTuple):
    """The cells of one problem, loss and σ. The first is ours."""

    suite: str
    cells: list[Cell]


def suite_names() -> list[str]:
    return list(dict.fromkeys(grid["suite"] for grid in grids(_config())))


def plan_cases(suites: Sequence[str], full: bool, methods: Sequence[str]) -> tuple[Experiment, list[Case]]:
    """The user's `methods` join every case, on the terms of its last peer."""
    added = _users_methods(methods)
    chosen = [grid for grid in grids(_config()) if grid["suite"] in suites and (full or not grid.get("large"))]
    cases: dict[str, Case] = {}
    for grid in chosen:
        for cell in plan(grid, CONFIG.parent).cells:
            question = json.dumps([grid["suite"], cell.problem.name, cell.params, name_of(cell.loss), cell.sigma_ratio])
            cases.setdefault(question, Case(grid["suite"], [])).cells.append(cell)
    for _, cells in cases.values():
        last, present = cells[-1], [name_of(cell.method) for cell in cells if cell.inner == "auto"]
        terms = replace(last, inner="auto", tol=last.tol or PAPER_TOL)
        cells += [replace(terms, method=method) for method in added if name_of(method) not in present]
    unique = {cell.key: cell for case in cases.values() for cell in case.cells}
    return Experiment({"grids": chosen, "guests": list(methods)}, list(unique.values())), list(cases.values())


def _config() -> Config:
    return tomllib.loads(CONFIG.read_text(encoding="utf-8"))


def _users_methods(methods: Sequence[str]) -> list[str | Plugin]:
    if RECOVER in methods:
        raise InputValueError("recover chooses its own loss and σ, so it has no peer here; give it to rfbench run")
    added = [find_method(name) for name in dict.fromkeys(methods)]
    names = [*PEER_NAMES]
    for method in added:
        if isinstance(method, Plugin) and not method.bundled:
            if method.name in names:
                raise InputValueError(f"{method.path} is named like another method; rename it")
            names.append(method.name)
    return added


def setup() -> str:
    """The hardware and the versions."""
    from importlib import metadata

    from threadpoolctl import threadpool_info

    versions = [f"Python {platform.python_version()}"]
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{name} {metadata.version(name)}")
    pools = (pool for pool in threadpool_info() if pool["user_api"] == "blas")
    blas = {f"{pool['internal_api']} ({pool.get('architecture')})" for pool in pools}
    machine = [f"{platform.system()} {platform.machine()}", f"one of {os.cpu_count()} cores", *sorted(blas)]
    return f"{', '.join(machine)}; {', '.join(versions)}"
