"""HDF5, through h5py. MATLAB's version 7.3 and Octave store their arrays transposed."""

import math
from typing import Any

import numpy as np
import scipy  # which loads its parts when they are first used

from rfbench.files.memory import VECTOR_BYTES, require_memory
from rfbench.files.source import Opened
from rfbench.files.tables.table import Table
from rfbench.solver.model.arrays import NUMBER_KINDS

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MATLAB_NUMBERS = ("double", "single", "logical", "int", "uint")
_COMPRESSED_PARTS = ("data", "indices", "indptr")


def has_signature(opened: Opened) -> bool:
    """It may stand behind a user's block, of 512 bytes times any power of two."""
    offsets = [0, *(2**power for power in range(9, opened.size.bit_length()))]
    return any(opened.file.seek(at) == at and opened.file.read(len(_SIGNATURE)) == _SIGNATURE for at in offsets)


def read_hdf5(opened: Opened) -> Table:
    """A name may have slashes or dots between its parts."""
    import h5py

    is_matlab = opened.head.startswith(b"MATLAB")
    with opened.damaged(), h5py.File(opened.rewound(), "r") as file:
        arrays = _arrays(file, "." if is_matlab else "/")
        if opened.name and opened.name not in arrays:
            arrays = _linked(opened, file, arrays) or arrays
        same = [name for name in arrays if opened.name and _dotted(name) == _dotted(opened.name)]
        name = opened.pick(arrays, same[0] if len(same) == 1 else opened.name)
        node = arrays[name]
        if _is_sparse(node):
            return Table(opened, _sparse(opened, node), name)
        values = np.zeros((0, 0)) if node.attrs.get("MATLAB_empty") else _dense(opened, node)
        transposed = is_matlab or "MATLAB_class" in node.attrs or "OCTAVE_NEW_FORMAT" in node.parent.attrs
        return Table(opened, values.T if transposed else values, name)


def _linked(opened: Opened, file: Any, arrays: dict[str, Any]) -> dict[str, Any]:
    """The array that was asked for, if that is another name for one of the `arrays`."""
    node, name = file, str(opened.name)
    for part in filter(None, name.split("/")):
        if not hasattr(node, "keys") or part not in list(node):
            return {}
        if hasattr(link := node.get(part, getlink=True), "filename"):
            raise opened.error(f"has {name} only as a link to {link.filename}; give that file instead")
        node = node.get(part)
    return {name: node} if node is not None and node in list(arrays.values()) else {}


def _dotted(name: str) -> str:
    return name.strip("/").replace("/", ".")


def _arrays(file: Any, separator: str) -> dict[str, Any]:
    """Those of numbers, each under one name."""
    found: dict[str, Any] = {}

    def visit(path: str, node: Any) -> None:
        kind = _text(node.attrs.get("MATLAB_class", "double"))
        if path.startswith("#") or _is_sparse(node.parent) or not kind.startswith(_MATLAB_NUMBERS):
            return
        if _is_sparse(node) or (
            hasattr(node, "dtype") and (node.dtype.kind in NUMBER_KINDS or _is_complex(node.dtype))
        ):
            name = path.removesuffix("/value") if "OCTAVE_NEW_FORMAT" in node.parent.attrs else path
            found[name.replace("/", separator)] = node

    file.visititems(visit)
    return found


def _text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def _is_complex(dtype: np.dtype[Any]) -> bool:
    return dtype.names == ("real", "imag")


def _is_sparse(node: Any) -> bool:
    """As MATLAB or AnnData stores one."""
    return "MATLAB_sparse" in node.attrs or _text(node.attrs.get("encoding-type")) in ("csr_matrix", "csc_matrix")


def _dense(opened: Opened, dataset: Any) -> Any:
    if dataset.external or dataset.is_virtual:
        raise opened.error(f"keeps {dataset.name} in other files; save the array itself")
    if {"scale_factor", "add_offset", "missing_value"} & set(dataset.attrs):
        raise opened.error(f"has {dataset.name} packed or masked, as netCDF does; save its plain values")
    copies = 2 if _is_complex(dataset.dtype) else 1
    require_memory(
        f"{opened.path}:{dataset.name.lstrip('/')}", copies * math.prod(dataset.shape) * dataset.dtype.itemsize
    )
    values = np.asarray(dataset[()])
    if "_FillValue" in dataset.attrs and (values == dataset.attrs["_FillValue"]).any():
        raise opened.error(f"has missing values in {dataset.name}")
    return values["real"] + 1j * values["imag"] if _is_complex(values.dtype) else values


def _sparse(opened: Opened, group: Any) -> Any:
    if "MATLAB_sparse" not in group.attrs:
        parts, shape = tuple(_dense(opened, group[name]) for name in _COMPRESSED_PARTS), tuple(group.attrs["shape"])
        return getattr(scipy.sparse, _text(group.attrs["encoding-type"]))(parts, shape)
    # A matrix of zeros has neither values nor rows.
    data, rows, starts = (
        np.ravel(_dense(opened, group[name])) if name in group else np.zeros(0) for name in ("data", "ir", "jc")
    )
    shape = int(group.attrs["MATLAB_sparse"]), starts.size - 1
    require_memory(opened.path, VECTOR_BYTES * sum(shape))
    return scipy.sparse.csc_matrix((data, rows.astype(np.int64), starts.astype(np.int64)), shape)
