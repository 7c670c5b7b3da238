"""An experiment: a config, read from TOML, with its cells."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rfbench.files.source import decoded
from rfbench.solver.model.errors import InputValueError
from rfbench.suite.grid import Config, Grid
from rfbench.suite.model.cell import Cell


@dataclass(frozen=True)
class Experiment:
    config: Config
    cells: list[Cell]


def read_experiment(path: Path, **overrides: Any) -> Experiment:
    """Plug-ins' paths are taken from the config's own folder."""
    text = decoded(path.read_bytes(), path, [])
    try:
        return plan(tomllib.loads(text) | overrides, path.parent)
    except (InputValueError, tomllib.TOMLDecodeError) as error:
        raise InputValueError(f"{path}: {error}") from error


def plan(config: Config, folder: Path = Path()) -> Experiment:
    cells = list(Grid(config, folder).cells())
    if not cells:
        raise InputValueError("skip leaves no cell to run")
    return Experiment(config, cells)
