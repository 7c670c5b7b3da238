"""All that a prediction needs, and its file. docs/tables.md describes the format."""

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rfbench.regression.inputs import Inputs
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError

FORMAT = 1


@dataclass(frozen=True)
class Category:
    effects: dict[str, float]  # of each level
    unseen: float  # of any other: their mean over the rows that were fitted

    def looked_up(self, cells: Array) -> Array:
        """NaN for a gap or an unseen level. Case counts only if a level has just that."""
        effects = {level.casefold(): effect for level, effect in self.effects.items()} | self.effects
        return np.array([effects.get(cell, effects.get(cell.casefold(), math.nan)) for cell in cells], float)


@dataclass(frozen=True)
class TableModel:
    target: str
    intercept: float
    numbers: dict[str, float]  # the coefficient of each column
    categories: dict[str, Category]
    width: int | None = None  # of the table, if its columns had only their positions for names

    def predict(self, inputs: Inputs) -> tuple[Array, dict[str, Array]]:
        """With NaN for each row that has a gap; and the unseen cells of each category."""
        with np.errstate(all="ignore"):
            total = inputs.numbers @ np.array([self.numbers.get(name, 0.0) for name in inputs.names]) + self.intercept
        unseen = {}
        for name, category in self.categories.items():
            effects = category.looked_up(cells := inputs.categories[name])
            if (is_new := np.isnan(effects) & (cells != "")).any():
                unseen[name] = cells[is_new]
            total += np.where(is_new, category.unseen, effects)
        for rows in inputs.gaps().values():
            total[rows] = np.nan
        return total, unseen

    def as_json(self, about: dict[str, Any]) -> str:
        """`about` is for people, and never read."""
        return json.dumps({"format": FORMAT, **asdict(self), "about": about}, indent=1, ensure_ascii=False) + "\n"


def load_model(path: Path) -> TableModel:
    try:
        saved = _typed("it", json.loads(path.read_bytes(), parse_int=float), dict)
        if (version := _entry(saved, "format", float)) != FORMAT:
            raise InputValueError(
                f"{path} has the format {version:g}, and this rfbench reads only {FORMAT}; upgrade it"
            )
        return _model(saved)
    except InputValueError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputValueError(f"{path} is damaged, or is no model from rfbench fit: {error}") from error


def _model(saved: dict[str, Any]) -> TableModel:
    categories = {}
    for name, entry in _entry(saved, "categories", dict).items():
        categories[name] = Category(
            _numbers(_typed(repr(name), entry, dict), "effects"), _entry(entry, "unseen", float)
        )
    width = None if saved.get("width") is None else int(_entry(saved, "width", float))
    target, intercept = _entry(saved, "target", str), _entry(saved, "intercept", float)
    numbers = _numbers(saved, "numbers")
    if numbers.keys() & categories.keys():
        raise ValueError("a column holds both numbers and categories")
    if width is not None and not all(name.isdecimal() and int(name) < width for name in [*numbers, *categories]):
        raise ValueError("it has a width, but its columns are not positions within that")
    return TableModel(target, intercept, numbers, categories, width)


def _numbers(saved: dict[str, Any], key: str) -> dict[str, float]:
    return {name: _typed(repr(name), value, float) for name, value in _entry(saved, key, dict).items()}


def _entry(saved: dict[str, Any], key: str, kind: type) -> Any:
    if key not in saved:
        raise ValueError(f"it lacks {key!r}")
    return _typed(repr(key), saved[key], kind)


def _typed(name: str, value: Any, kind: type) -> Any:
    if not isinstance(value, kind) or (isinstance(value, float) and not math.isfinite(value)):
        raise ValueError(f"{name} is not { {float: 'a finite number', str: 'text', dict: 'a JSON object'}[kind] }")
    return value
