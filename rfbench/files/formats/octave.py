"""The text that Octave's `save` writes by default. The fields of structs go by dotted names."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads its parts when they are first used

from rfbench.files.memory import VECTOR_BYTES, require_memory
from rfbench.files.source import Opened
from rfbench.files.tables.fields import is_whole, loaded, shown, to_real
from rfbench.files.tables.table import Table
from rfbench.solver.model.arrays import Array

_START = re.compile(r"(# Created by .*\n)?\s*# name: \S+\n# type: ")
_KEY = re.compile(r"# (name|type|rows|columns|ndims|nnz|length): *(.*)")
_NUMERIC = re.compile(r"(sparse )?(float |u?int\d+ )?(complex )?(scalar|bool|(bool |diagonal )?matrix)|(double_)?range")
_BRACKETS = str.maketrans("(,)", "   ")
_DIGITS = 15  # of a size at the most


class _Variable(NamedTuple):
    line: int
    keys: dict[str, str]
    data: list[tuple[int, str]]  # lines, with their numbers

    @property
    def kind(self) -> str:
        return self.keys.get("type", "").removeprefix("global ")


def is_octave(start: str) -> bool:
    return bool(_START.match(start))


def read_octave(opened: Opened, text: str) -> Table:
    variables = {name: v for name, v in _named(opened, _variables(text)) if _NUMERIC.fullmatch(v.kind)}
    name = opened.pick(variables, opened.name)
    values = _OctaveReader(opened, variables[name]).read()
    single = "float" in variables[name].kind
    with np.errstate(over="ignore"):
        return Table(opened, values.astype("F" if np.iscomplexobj(values) else "f") if single else values, name)


def _variables(text: str) -> list[_Variable]:
    """In the file's order, so a struct's fields follow it."""
    variables: list[_Variable] = []
    for number, line in enumerate(text.split("\n"), 1):
        if (key := _KEY.fullmatch(line)) and key[1] == "name":
            variables.append(_Variable(number, {}, []))
        if key and variables:
            variables[-1].keys[key[1]] = key[2].strip()
        elif variables and line.strip() and not line.startswith("#"):
            variables[-1].data.append((number, line))
    return variables


def _named(opened: Opened, variables: list[_Variable]) -> Iterator[tuple[str, _Variable]]:
    """Without the members of cell arrays, which have no names of their own."""
    owners: list[list[Any]] = []  # the structs that are open, each with its name and the number of fields to come
    for variable in variables:
        if (name := variable.keys["name"]) == "<cell-element>" and variable.kind not in ("scalar struct", "struct"):
            continue
        while owners and not owners[-1][1]:
            owners.pop()
        if owners and name != "<cell-element>":
            owners[-1][1] -= 1
            name = f"{owners[-1][0]}.{name}"
        if variable.kind in ("scalar struct", "struct"):
            owners.append([name, _OctaveReader(opened, variable).size("length")])
        if "<" not in name:
            yield name, variable


class _OctaveReader:
    def __init__(self, opened: Opened, variable: _Variable) -> None:
        self.opened, self.variable, self.kind = opened, variable, variable.kind

    def size(self, key: str) -> int:
        return self._whole(self.variable.keys.get(key, ""), key)

    def _whole(self, text: str, what: str) -> int:
        if not is_whole(text) or len(text) > _DIGITS:
            raise self.opened.error(f"{shown(text)} does not give the {what}", self.variable.line)
        return int(text)

    def read(self) -> Any:
        data = self.variable.data
        if self.kind.endswith(("scalar", "bool")):
            return self._values(data, 1).reshape(1, 1)
        if self.kind.endswith("range"):
            return self._range(*self._reals(data, 3, 1).tolist())
        if "ndims" in self.variable.keys:  # the shape, and then column by column
            shape = [self._whole(word, "shape") for word in (data[0][1] if data else "?").split()]
            if len(shape) != 2:
                raise self.opened.error(f"an array of {len(shape)} dimensions is no matrix", self.variable.line)
            return self._values(data[1:], math.prod(shape)).reshape(shape, order="F")
        m, n = self.size("rows"), self.size("columns")
        require_memory(self.opened.path, VECTOR_BYTES * (m + n))
        if "diagonal" in self.kind:
            values = self._values(data, min(m, n))
            return scipy.sparse.csc_matrix((values, (np.arange(values.size),) * 2), (m, n))
        return self._sparse(m, n) if "sparse" in self.kind else self._values(data, m * n).reshape(m, n)

    def _range(self, first: float, limit: float, step: float) -> Array:
        steps = (limit - first) / step if step else -1.0
        require_memory(self.opened.path, 16 * steps)
        return first + step * np.arange(math.floor(max(steps, -1) * (1 + 1e-15)) + 1)[None]

    def _sparse(self, m: int, n: int) -> Any:
        count, width = self.size("nnz"), 4 if "complex" in self.kind else 3
        numbers = self._reals(self.variable.data, count, width).reshape(count, width)
        places, values = numbers[:, :2], numbers[:, 2] + 1j * numbers[:, 3] if width == 4 else numbers[:, 2]
        if ((places < 1) | (places > (m, n)) | (places % 1 != 0)).any():
            raise self.opened.error(f"an entry lies outside the {m}×{n} matrix", self.variable.line)
        return scipy.sparse.csc_matrix((values, tuple(places.T.astype(np.int64) - 1)), (m, n))

    def _values(self, data: list[tuple[int, str]], count: int) -> Array:
        return self._reals(data, count, 2).view(complex) if "complex" in self.kind else self._reals(data, count, 1)

    def _reals(self, data: list[tuple[int, str]], count: int, parts: int) -> Array:
        """A complex value is written as (1,2)."""
        lines = [line.translate(_BRACKETS) if "complex" in self.kind else line for _, line in data]
        if (values := loaded(lines)) is None:
            places = (f"{self.opened.path}, line {number}" for number, _ in data)
            values = np.array(
                [to_real(word, at) for at, line in zip(places, lines, strict=True) for word in line.split()]
            )
        if values.size != count * parts:
            cause = f"{self.variable.keys['name']} should have {count * parts:,} numbers, but has {values.size:,}"
            raise self.opened.error(cause, self.variable.line)
        return values.ravel()
