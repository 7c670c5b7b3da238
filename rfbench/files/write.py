"""Saving x in the format that the file's name asks for."""

import csv
import io
from pathlib import Path

import numpy as np

from rfbench.files.atomic import replacing
from rfbench.solver.model.arrays import Array

_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
SUFFIXES = (".npy", ".npz", ".mat", ".mtx", *_DELIMITERS)


def write_vector(path: Path, x: Array, names: list[str] | None) -> None:
    suffix = path.suffix.lower()
    with replacing(path) as file:
        if suffix == ".npy":
            np.save(file, x)
        elif suffix == ".npz":
            np.savez(file, x=x)
        elif suffix == ".mat":
            from scipy.io import savemat

            savemat(file, {"x": x}, oned_as="column")
        elif suffix == ".mtx":
            from scipy.io import mmwrite

            mmwrite(file, x[:, None])
        else:
            file.write(_as_text(x, names, _DELIMITERS[suffix]).encode())


def spreadsheet_text(text: str) -> str:
    """A spreadsheet would run a field that starts like a formula. An apostrophe keeps it text."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text


def number_text(value: complex) -> str:
    """With all the digits that it takes to read the same number back."""
    return repr(value).strip("()")


def _as_text(x: Array, names: list[str] | None, delimiter: str) -> str:
    values, text = map(number_text, x.tolist()), io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    if names:
        writer.writerows([("name", "x"), *zip(map(spreadsheet_text, names), values, strict=True)])
    else:
        writer.writerows([value] for value in values)
    return text.getvalue()
