"""MATLAB's .mat up to version 7, through SciPy. The fields of structs go by dotted names."""

import math
import warnings
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import scipy  # which loads its parts when they are first used

from rfbench.files.formats.mat_elements import CELL, NUMERIC, STRUCT, TEXT, MatFile
from rfbench.files.memory import require_memory
from rfbench.files.source import Opened, listed
from rfbench.files.tables.table import Table
from rfbench.solver.model.arrays import NUMBER_KINDS
from rfbench.solver.model.maps import is_sparse

_OTHERS = {CELL: "cell array", TEXT: "text"}
_COPIES = 3  # of a variable's bytes, while it is checked and loaded


def read_mat(opened: Opened) -> Table:
    with opened.damaged():
        file = MatFile(opened.rewound())
        variables = {variable.name: variable for variable in file.variables() if variable.name}
        usable = [name for name, variable in variables.items() if variable.kind in (STRUCT, *NUMERIC)]
        top = opened.name and opened.name.partition(".")[0]
        if top in variables and top not in usable:
            kind = _OTHERS.get(variables[top].kind, "object, such as a string or a table")
            raise opened.error(f"has {top} as a MATLAB {kind}; save the numbers as a plain matrix")
        top = opened.pick(usable, top)
        require_memory(f"{opened.path}:{top}", _COPIES * variables[top].size)
        values = dict(_fields(top, _load(file.alone(variables[top]), top)))
    arrays = {name: value for name, value in values.items() if is_sparse(value) or value.dtype.kind in NUMBER_KINDS}
    for name, value in values.items():
        if value.dtype.names and (not arrays or f"{opened.name}.".startswith(f"{name}.")):
            raise opened.error(f"has {name} as an array of {value.size} structs; save one of them, or a plain matrix")
    if arrays and opened.name == top and top not in arrays:
        raise opened.error(f"has {top} as a struct; write {opened.path}:NAME with one of {listed(arrays)}")
    name = opened.pick(arrays, opened.name)
    return Table(opened, arrays[name], name)


def read_old_mat(opened: Opened) -> Table:
    with opened.damaged():
        shapes = {name: (shape, kind) for name, shape, kind in scipy.io.whosmat(opened.rewound()) if kind != "char"}
        shape, kind = shapes[name := opened.pick(shapes, opened.name)]
        require_memory(f"{opened.path}:{name}", 8 * math.prod(map(int, shape)) * (kind != "sparse"))
        return Table(opened, _load(opened.rewound(), name), name)


def _load(file: IO[bytes], name: str) -> Any:
    with warnings.catch_warnings(action="ignore"):
        value = scipy.io.loadmat(file, variable_names=[name])[name]
    if isinstance(value, str):  # SciPy's stand-in for what it could not read
        raise ValueError(value)
    return value


def _fields(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The arrays in it, through any structs that are no arrays of structs."""
    if type(value) is np.ndarray and value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _fields(f"{name}.{field}", value[field].item())
    elif type(value) is np.ndarray or is_sparse(value):
        yield name, value
