"""Saving x in the format that the file's name asks for."""

import csv
import io
from pathlib import Path
from typing import Any

import numpy as np

from rfbench.files.atomic import replacing, write_text
from rfbench.files.tables.fields import is_number
from rfbench.solver.model.arrays import Array

_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
WITH_INTERCEPT = (".npz", ".mat")
SUFFIXES = (".npy", ".npz", ".mat", ".mtx", *_DELIMITERS)


def write_answer(path: Path, x: Array, intercept: Any, names: list[str] | None, signals: list[str] | None) -> None:
    """x may have a column for each of the `signals`. Only the formats that name their arrays take the intercept."""
    suffix, arrays = path.suffix.lower(), {"x": x} | ({} if intercept is None else {"intercept": intercept})
    with replacing(path) as file:
        if suffix == ".npy":
            np.save(file, x)
        elif suffix == ".npz":
            np.savez(file, **arrays)  # type: ignore[arg-type]
        elif suffix == ".mat":
            from scipy.io import savemat

            savemat(file, arrays, oned_as="column")
        elif suffix == ".mtx":
            from scipy.io import mmwrite

            mmwrite(file, x.reshape(len(x), -1))
        else:
            file.write(_as_text(x, names, signals, _DELIMITERS[suffix]).encode())


def write_fitted(
    path: Path, y: Array, fit: Array, outliers: Array, labels: list[str] | None, label: str | None
) -> None:
    """A masked y is an empty cell. The rows' `labels` come first, under the name `label`."""
    rows = [["y", "fit", "outlier"]]
    for value, fitted, is_outlier in zip(y.tolist(), fit.tolist(), outliers.tolist(), strict=True):
        rows.append(["" if value is None else number_text(value), number_text(fitted), str(is_outlier)])
    if labels:
        names = ["name" if label is None or label in rows[0] else label, *labels]
        rows = [
            [name if is_number(name) else spreadsheet_text(name), *row] for name, row in zip(names, rows, strict=True)
        ]
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    write_text(path, text.getvalue())


def spreadsheet_text(text: str) -> str:
    """A spreadsheet would run a field that starts like a formula. An apostrophe keeps it text."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text


def number_text(value: complex) -> str:
    """With all the digits that it takes to read the same number back."""
    return repr(value).strip("()")


def _as_text(x: Array, names: list[str] | None, signals: list[str] | None, delimiter: str) -> str:
    rows, text = [list(map(number_text, row)) for row in x.reshape(len(x), -1).tolist()], io.StringIO()
    header = ["x"] if x.ndim == 1 else list(map(spreadsheet_text, signals or [f"x{k}" for k in range(x.shape[1])]))
    if names:
        rows = [["name", *header], *([spreadsheet_text(name), *row] for name, row in zip(names, rows, strict=True))]
    elif signals and x.ndim > 1:
        rows = [header, *rows]
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue()
