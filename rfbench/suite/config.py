"""An experiment: a config, read from TOML, with its cells."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rfbench.files.source import decoded
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.foreign import to_numpy
from rfbench.suite.grid import KEYS, LOSS_PARAMS, Config, Grid
from rfbench.suite.model.bundled import CONFIGS
from rfbench.suite.model.cell import Cell
from rfbench.suite.model.plugins import Plugin


@dataclass(frozen=True)
class Experiment:
    config: Config
    cells: list[Cell]


def read_experiment(path: Path, **overrides: Any) -> Experiment:
    """Plug-ins' paths are taken from the config's own folder. A bundled config is found by its name."""
    bundled = CONFIGS / f"{path.stem}.toml"
    if not path.exists() and str(path.parent) in (".", "configs") and bundled.exists():
        path = bundled
    text = decoded(path.read_bytes(), path, [])
    try:
        return plan(tomllib.loads(text) | overrides, path.parent)
    except (InputValueError, tomllib.TOMLDecodeError) as error:
        raise InputValueError(f"{path}: {error}") from error


def plain(value: Any) -> Any:
    """A config from Python, in the types that TOML has."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value := to_numpy("a setting", value), np.generic | np.ndarray):
        return value.tolist()
    return list(map(plain, value)) if isinstance(value, Iterable) and not isinstance(value, str) else value


def plan(config: Config, folder: Path = Path()) -> Experiment:
    """A cell that several grids have is solved once."""
    cells: dict[str, Cell] = {}
    for number, grid in enumerate(grids(config), 1):
        try:
            for cell in Grid(grid, folder).cells():
                cells[cell.key] = _merged(cells[cell.key], cell) if cell.key in cells else cell
        except InputValueError as error:
            raise InputValueError(f"grid {number}: " * ("grids" in config) + f"{error}{_hint(str(error))}") from error
    _require_one_file_per_name(cells.values())
    if not cells:
        raise InputValueError("skip leaves no cell to run")
    for key, loss in LOSS_PARAMS.items():
        is_swept = any(isinstance(grid.get(key), list) for grid in grids(config))
        if is_swept and not any(cell.loss == loss for cell in cells.values()):
            raise InputValueError(f'{key} is swept, but no cell has its loss; add "{loss}" to losses')
    return Experiment(config, list(cells.values()))


def _merged(first: Cell, second: Cell) -> Cell:
    """With all that either grid wants of it."""
    metrics = {plugin.digest: plugin for plugin in (*first.metrics, *second.metrics)}
    return replace(second, metrics=tuple(metrics.values()), keeps_x=first.keeps_x or second.keeps_x)


def _require_one_file_per_name(cells: Iterable[Cell]) -> None:
    """Records know a plug-in by its name alone, so a report would take two of them for one."""
    firsts: dict[tuple[str, str], Plugin] = {}
    for cell in cells:
        for role in ("problem", "loss", "method"):
            if isinstance(plugin := getattr(cell, role), Plugin):
                first = firsts.setdefault((role, plugin.name), plugin)
                if first.digest != plugin.digest:
                    raise InputValueError(
                        f"{first.path} and {plugin.path} are both the {role} {plugin.name}; rename one"
                    )


def _hint(message: str) -> str:
    """For two traps of TOML: a dot opens a further table, and a key belongs to the last table above it."""
    if "parameter 'py'" in message:
        return ". Leave .py out of the name in [params.NAME]"
    misplaced = [key for key in KEYS if f"parameter {key!r}" in message]
    return f". To set the study's {misplaced[0]}, move it above the [params] tables" if misplaced else ""


def grids(config: Config) -> list[Config]:
    """Each has the keys at the top, unless it gives them itself."""
    tables = config.get("grids", [{}])
    if not (isinstance(tables, list) and tables and all(isinstance(table, dict) for table in tables)):
        raise InputValueError("grids must be a list of tables, each under a line [[grids]]")
    return [{key: value for key, value in config.items() if key != "grids"} | table for table in tables]
