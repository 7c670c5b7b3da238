"""A user's D and y, from whatever files they are in."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rfbench.files import binary
from rfbench.files.labels import read_labels
from rfbench.files.table import Table
from rfbench.files.text import read_text
from rfbench.solver.labels import is_reordered
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.maps import is_sparse

# A file is known by its first bytes, as its name may lie.
_READERS: dict[bytes, Callable[[Path, str | None], Any]] = {
    b"\x93NUMPY": binary.read_npy,
    b"PK\x03\x04": binary.read_npz,
    b"PK\x05\x06": binary.read_npz,
    b"MATLAB 5": binary.read_mat,
    b"%%MatrixMarket": binary.read_matrix_market,
}
_REFUSALS = {
    b"MATLAB 7.3": "a MATLAB 7.3 (HDF5) file; save it again with save(..., '-v7')",
    b"\x89HDF": "an HDF5 file; save the array as .npy, or in MATLAB with save(..., '-v7')",
    b"# Created by Octave": "in Octave's text format; save it again with save -v7",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"PAR1": "a Parquet file; save the table as CSV or .npy",
    b"\x1f\x8b": "compressed; unpack it with gunzip",
    **{bytes([0x80, protocol]): "a pickle, which is never loaded; save it with numpy.save" for protocol in range(2, 6)},
}


class Source(NamedTuple):
    """`file` or `file:name`."""

    path: Path
    name: str | None

    @classmethod
    def parse(cls, text: str) -> "Source":
        file, colon, name = text.rpartition(":")
        picks = colon and not Path(text).exists() and Path(file).is_file()
        return cls(Path(file), name) if picks else cls(Path(text), None)

    def __str__(self) -> str:
        return str(self.path) if self.name is None else f"{self.path}:{self.name}"


@dataclass(frozen=True)
class Data:
    D: Any
    y: Array
    names: list[str] | None
    weights: Array | None
    notes: list[str]
    labels: list[str] | None  # of the rows
    signals: list[str] | None  # the names of y's columns, if it may have several
    groups: Array | None


def read_data(
    D_file: Source,
    y_file: Source,
    weights_file: Source | None,
    index_column: bool | None,
    groups: Source | int | None = None,
    several: bool = False,
) -> Data:
    """`groups` may be the size of consecutive ones. With `several`, y has a column for each signal."""
    D, y = _read(D_file, False, index_column), _read(y_file, not several, index_column)
    if D.values.ndim != 2:
        raise InputValueError(f"{D_file} must hold a matrix, but has shape {D.values.shape}")
    if D.names and y_file.name in D.names and D_file.path.samefile(y_file.path):
        D.values = np.delete(D.values, D.names.index(y_file.name), axis=1)
        D.names.remove(y_file.name)
        D.notes.append(f"{D_file}: left out the column {y_file.name}, which is y")
    y.values = (
        _as_signals(y_file, y.values)
        if several
        else _as_vector(y_file, y.values, "; for several signals add --joint or --each")
    )
    _settle_first_rows(D_file, D, y_file, y)
    m, n = D.values.shape
    if len(y.values) != m:
        raise InputValueError(
            f"{y_file} has {len(y.values)} {'rows' if several else 'values'}, but {D_file} has {m} rows{_hint(D, y)}"
        )
    _check_order(y_file, y.labels, D_file, D.labels)
    notes, weights = D.notes + y.notes, None
    labels = _groups(groups, D_file, D, notes)
    if labels is not None:
        n = np.unique(labels).size
    if weights_file:
        table = _read(weights_file, True, index_column)
        table.values = _as_vector(weights_file, table.values)
        if table.counts_in_first_row and table.values.size == n + 1:
            _drop_first_row(weights_file, table)
        expected = (
            D.names
            if labels is None
            else [f"{label:g}" if labels.dtype.kind == "f" else str(label) for label in np.unique(labels)]
        )
        _check_order(
            weights_file, table.labels or table.names, groups if isinstance(groups, Source) else D_file, expected
        )
        notes, weights = notes + table.notes, table.values
        if weights.size != n:
            counted = "columns" if labels is None else "groups"
            raise InputValueError(f"{weights_file} has {weights.size} weights, but {D_file} has {n} {counted}")
    notes = list(dict.fromkeys(notes))
    return Data(D.values, y.values, D.names, weights, notes, D.labels or y.labels, y.names if several else None, labels)


def _groups(groups: Source | int | None, D_file: Source, D: Table, notes: list[str]) -> Array | None:
    n = D.values.shape[1]
    if groups is None:
        return None
    if isinstance(groups, int):
        if not groups or n % groups:
            raise InputValueError(f"{D_file} has {n} columns, which do not come in groups of {groups}")
        return np.arange(n) // groups
    if groups.name is None and groups.path.suffix.lower() in (".csv", ".tsv", ".txt"):
        labels, names = read_labels(groups.path, n, notes)
        _check_order(groups, names, D_file, D.names)
    elif (labels := _as_vector(groups, _read(groups, True, None).values)).size != n:
        raise InputValueError(f"{groups} has {labels.size} labels, but {D_file} has {n} columns")
    return labels


def _read(source: Source, vector: bool, index_column: bool | None) -> Table:
    path = source.path
    if not path.is_file():
        raise InputValueError(f"{path} {'is not a regular file' if path.exists() else 'does not exist'}")
    with path.open("rb") as file:
        head = file.read(32)
    for magic, refusal in _REFUSALS.items():
        if head.startswith(magic):
            raise InputValueError(f"{path} is {refusal}")
    reader = next((reader for magic, reader in _READERS.items() if head.startswith(magic)), None)
    if reader is None and path.suffix.lower() == ".mat" and b"\0" in head[:4]:  # version 4 has no mark
        reader = binary.read_mat
    if reader is None:
        return _picked(source, read_text(path, vector and source.name is None, index_column))
    try:
        values = reader(path, source.name)
    except Exception as error:  # a damaged file can make these libraries raise anything
        if str(error).startswith(str(path)):
            raise
        raise InputValueError(f"{path} is damaged: {error or type(error).__name__}") from error
    return Table(_checked(source, values))


def _picked(source: Source, table: Table) -> Table:
    if source.name is None:
        return table
    names = table.names or []
    if names.count(source.name) != 1:
        raise InputValueError(
            f"{source.path} has no single column {source.name!r}; it has {', '.join(names) or 'no names'}"
        )
    return Table(table.values[:, [names.index(source.name)]], [source.name], table.notes, labels=table.labels)


def _checked(source: Source, values: Any) -> Any:
    if values.dtype.kind not in "biufc":
        raise InputValueError(f"{source} holds {values.dtype}, not plain numbers")
    if not np.isfinite(values.data if is_sparse(values) else values).all():
        raise InputValueError(f"{source} contains NaN or inf")
    return values


def _as_signals(source: Source, values: Any) -> Array:
    if values.ndim not in (1, 2):
        raise InputValueError(f"{source} must hold a column for each signal, but has shape {values.shape}")
    return np.asarray(values.toarray() if is_sparse(values) else values).reshape(values.shape[0], -1)


def _as_vector(source: Source, values: Any, advice: str = "") -> Array:
    if values.ndim > 2 or (values.ndim == 2 and 1 not in values.shape):
        raise InputValueError(f"{source} must hold one row or one column, but has shape {values.shape}{advice}")
    return np.ravel(values.toarray() if is_sparse(values) else values)


def _hint(D: Table, y: Table) -> str:
    """The likely reason why the sizes differ."""
    (m, n), size = D.values.shape, len(y.values)
    if size == n:
        return "; is the matrix transposed?"
    if size == m - 1 and not D.names:
        return "; if its first row is a header of numbers, remove that"
    return f"; {y.names[0]!r} was taken as a header" if size < m and y.names and len(y.names) == 1 else ""


def _check_order(source: Source, labels: list[str] | None, D_file: Source, expected: list[str] | None) -> None:
    if labels and expected and is_reordered(labels, expected):
        raise InputValueError(f"{source} has the labels of {D_file}, but in another order; sort both alike")


def _settle_first_rows(D_file: Source, D: Table, y_file: Source, y: Table) -> None:
    """Without names, pandas heads its columns 0, 1, 2, …. Drop such a row where the evidence says header."""
    surplus = D.values.shape[0] - len(y.values)
    both = surplus == 0 and D.counts_in_first_row and y.counts_in_first_row
    if both and not (D.has_fractions and D.values.shape[1] > 2):
        D.notes.append(f"{D_file} and {y_file}: kept the first rows, which could be pandas' header 0, 1, …")
        return
    if both or (surplus == 1 and D.counts_in_first_row):
        _drop_first_row(D_file, D)
    if both or (surplus == -1 and y.counts_in_first_row):
        _drop_first_row(y_file, y)


def _drop_first_row(source: Source, table: Table) -> None:
    table.values = table.values[1:]
    table.notes.append(f"{source}: skipped the first row as pandas' header 0, 1, …")
