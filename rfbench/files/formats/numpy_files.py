"""NumPy's .npy and .npz, and SciPy's sparse .npz. Nothing is ever unpickled."""

import math
import zipfile
from typing import IO, Any

import numpy as np
import scipy  # which loads its parts when they are first used

from rfbench.files.memory import require_memory
from rfbench.files.source import Opened
from rfbench.files.tables.table import Table
from rfbench.solver.model.errors import InputValueError


def read_npy(opened: Opened) -> Table:
    size = opened.size
    with opened.damaged():
        return Table(opened, _read_array(opened.rewound(), str(opened.path), size))


def read_npz(opened: Opened) -> Table:
    with opened.damaged(), zipfile.ZipFile(opened.file) as archive:
        members = {info.filename[:-4]: info for info in archive.infolist() if info.filename.endswith(".npy")}
        if opened.name not in members and {"format", "shape", "data"} <= members.keys():
            require_memory(opened.path, sum(member.file_size for member in members.values()))
            for member in members.values():
                with archive.open(member) as file:
                    _check_header(file, str(opened.path), member.file_size)
            return Table(opened, scipy.sparse.load_npz(opened.rewound()))
        name = opened.pick(members, opened.name)
        with archive.open(members[name]) as file:
            return Table(opened, _read_array(file, f"{opened.path}:{name}", members[name].file_size), name)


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
