"""The formats that declare their own shape: .npy, .npz, .mat and Matrix Market. Nothing is ever unpickled."""

import math
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy  # which loads its parts when they are first used

from rfbench.files.table import require_memory
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.maps import is_sparse

_VECTOR_BYTES = 160  # what a solve needs for each row and column, however sparse the matrix
_MAT_NUMBERS = ("double", "single", "logical", "sparse", "int", "uint")


def read_npy(path: Path, name: str | None) -> Any:
    _refuse_name(path, name)
    with path.open("rb") as file:
        return _read_array(file, str(path), path.stat().st_size)


def read_npz(path: Path, name: str | None) -> Any:
    with zipfile.ZipFile(path) as archive:
        members = {info.filename[:-4]: info for info in archive.infolist() if info.filename.endswith(".npy")}
        if not members:
            raise InputValueError(f"{path} is a zip file without arrays; if it is a workbook, save the sheet as CSV")
        if name is None and {"format", "shape", "data"} <= members.keys():
            for member in members.values():
                with archive.open(member) as file:
                    _check_header(file, str(path), member.file_size)
            return _sound(path, scipy.sparse.load_npz(path))
        name = _pick(path, name, members)
        with archive.open(members[name]) as file:
            return _read_array(file, f"{path}:{name}", members[name].file_size)


def read_mat(path: Path, name: str | None) -> Any:
    variables = {found: (shape, kind) for found, shape, kind in scipy.io.whosmat(path)}
    name = _pick(path, name, variables)
    shape, kind = variables[name]
    if not kind.startswith(_MAT_NUMBERS):
        raise InputValueError(f"{path}:{name} is a MATLAB {kind}; save the numbers as a plain matrix")
    # A sparse logical matrix is listed as logical, so its size says nothing.
    dense = 0 if kind in ("sparse", "logical") else math.prod(map(int, shape)) * (4 if kind == "single" else 8)
    require_memory(f"{path}:{name}", dense + _VECTOR_BYTES * sum(map(int, shape)))
    return _sound(path, scipy.io.loadmat(path, variable_names=[name])[name])


def read_matrix_market(path: Path, name: str | None) -> Any:
    _refuse_name(path, name)
    rows, columns, entries, layout, _, _ = scipy.io.mminfo(path)
    stored = rows * columns * 8 if layout == "array" else entries * 40
    require_memory(path, stored + _VECTOR_BYTES * (rows + columns))
    return _sound(path, scipy.io.mmread(path))


def _read_array(file: IO[bytes], source: str, size: int) -> Any:
    _check_header(file, source, size)
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def _check_header(file: IO[bytes], source: str, size: int) -> None:
    first = np.lib.format.read_magic(file) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise InputValueError(f"{source} holds pickled Python objects, which are never loaded; save a numeric array")
    declared = math.prod(shape) * dtype.itemsize
    require_memory(source, declared)
    if declared > size:
        raise InputValueError(f"{source} is cut short: its header declares {declared:,} bytes, but it has {size:,}")


def _sound(path: Path, values: Any) -> Any:
    """SciPy trusts a sparse matrix's indices, and a wrong one would crash it."""
    if is_sparse(values):
        require_memory(path, _VECTOR_BYTES * sum(map(int, values.shape)))
        if hasattr(values, "check_format"):
            values.check_format(full_check=True)
    return values


def _pick(path: Path, name: str | None, names: Collection[str]) -> str:
    if name is None and len(names) == 1:
        return next(iter(names))
    if name is None or name not in names:
        problem = f"holds {len(names)} variables" if name is None else f"has no variable {name!r}"
        raise InputValueError(f"{path} {problem}; write {path}:NAME with one of {', '.join(names) or '(none)'}")
    return name


def _refuse_name(path: Path, name: str | None) -> None:
    if name is not None:
        raise InputValueError(f"{path} holds a single array, so leave out :{name}")
