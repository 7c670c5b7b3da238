"""All that a prediction needs, and its file. docs/tables.md describes the format."""

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rfbench.files.tables.fields import is_truth
from rfbench.regression import levels
from rfbench.regression.columns import Description
from rfbench.regression.dates import FORMS
from rfbench.regression.inputs import Inputs
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.maps import is_sparse

FORMAT = 2
_KINDS = {float: "a finite number", str: "text", dict: "a JSON object", list: "a list"}


@dataclass(frozen=True)
class Category:
    effects: dict[str, float]  # of each level
    unseen: float  # of any other: that of the pooled levels, or else the mean over the rows that were fitted

    def looked_up(self, cells: Array) -> Array:
        """NaN for a gap or an unseen level. The spelling counts only if a level has just that."""
        key = levels.truth_key if all(map(is_truth, self.effects)) else levels.key
        by_key = {key(level): effect for level, effect in self.effects.items()}
        found = {cell: self.effects.get(cell, by_key.get(key(cell), math.nan)) for cell in set(cells)}
        return np.array([found[cell] for cell in cells], float)


class Prediction(NamedTuple):
    """Only the columns that have an effect count here."""

    values: Array  # NaN for each row with a gap
    gaps: dict[str, Array]  # the rows, for each column that has any
    unseen: dict[str, Array]  # the cells
    far: dict[str, Array]  # the rows that lie beyond the range that was fitted, by more than its width


@dataclass(frozen=True)
class TableModel:
    target: str
    intercept: float
    numbers: dict[str, float]  # the coefficient of each column
    categories: dict[str, Category]
    width: int | None = None  # of the table, if its columns had only their positions for names
    description: Description = Description()  # noqa: RUF009 - a pickle of format 1 finds it in the class

    def predict(self, inputs: Inputs) -> Prediction:
        effective = {name for name, x in self.numbers.items() if x}
        effective |= {name for name, category in self.categories.items() if any(category.effects.values())}
        inputs, unseen = inputs.only(effective), {}
        with np.errstate(all="ignore"):
            total = inputs.numbers @ np.array([self.numbers[name] for name in inputs.names]) + self.intercept
        for name, cells in inputs.categories.items():
            effects = self.categories[name].looked_up(cells)
            if (is_new := np.isnan(effects) & (cells != "")).any():
                unseen[name] = cells[is_new]
            total += np.where(is_new, self.categories[name].unseen, effects)
        for rows in (gaps := inputs.gaps()).values():
            total[rows] = np.nan
        return Prediction(total, gaps, unseen, self._far(inputs, ~np.isnan(total)))

    def _far(self, inputs: Inputs, is_predicted: Array) -> dict[str, Array]:
        numbers, far = inputs.numbers.tocsc() if is_sparse(inputs.numbers) else inputs.numbers, {}
        for place, name in enumerate(inputs.names):
            if name in self.description.ranges:
                column = numbers[:, [place]].toarray()[:, 0] if is_sparse(numbers) else numbers[:, place]
                far[name] = np.flatnonzero(is_predicted & (beyond(column, *self.description.ranges[name]) > 1))
        return {name: rows for name, rows in far.items() if rows.size}

    def as_json(self, about: dict[str, Any]) -> str:
        """`about` is for people, and never read."""
        return json.dumps({"format": FORMAT, **asdict(self), "about": about}, indent=1, ensure_ascii=False) + "\n"


def beyond(values: Array, low: float, high: float) -> Array:
    """How far each lies outside a range, in units of its width."""
    with np.errstate(all="ignore"):
        return np.asarray(np.maximum(np.maximum(low - values, values - high), 0) / (high - low or abs(high) or 1))


def load_model(path: Path) -> TableModel:
    try:
        saved = _typed("it", json.loads(path.read_bytes(), parse_int=float), dict)
        if (version := _entry(saved, "format", float)) not in range(1, FORMAT + 1):
            raise InputValueError(
                f"{path} has the format {version:g}, and this rfbench reads only up to {FORMAT}; upgrade it"
            )
        return _model(saved, _description(_entry(saved, "description", dict)) if version > 1 else Description())
    except InputValueError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputValueError(f"{path} is damaged, or is no model from rfbench fit: {error}") from error


def _model(saved: dict[str, Any], description: Description) -> TableModel:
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
    return TableModel(target, intercept, numbers, categories, width, description)


def _description(saved: dict[str, Any]) -> Description:
    forms, decimal = _entry(saved, "dates", dict), saved.get("decimal")
    if decimal not in (None, ".", ",") or not all(form in FORMS for form in forms.values()):
        raise ValueError("it has an unknown decimal mark or form of dates")
    ranges = {}
    for name, ends in _entry(saved, "ranges", dict).items():
        low, high = (_typed(repr(name), end, float) for end in _typed(repr(name), ends, list))
        ranges[name] = low, high
    empty, twins, pooled = (
        tuple(_typed(repr(key), word, str) for word in _entry(saved, key, list)) for key in ("empty", "twins", "pooled")
    )
    return Description(forms, ranges, decimal, empty, twins, pooled)


def _numbers(saved: dict[str, Any], key: str) -> dict[str, float]:
    return {name: _typed(repr(name), value, float) for name, value in _entry(saved, key, dict).items()}


def _entry(saved: dict[str, Any], key: str, kind: type) -> Any:
    if key not in saved:
        raise ValueError(f"it lacks {key!r}")
    return _typed(repr(key), saved[key], kind)


def _typed(name: str, value: Any, kind: type) -> Any:
    if not isinstance(value, kind) or (isinstance(value, float) and not math.isfinite(value)):
        raise ValueError(f"{name} is not {_KINDS[kind]}")
    return value
