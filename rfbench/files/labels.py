"""A label for each column, as `--groups` takes them: numbers, or any text."""

import re

import numpy as np

from rfbench.files.formats.comments import is_marked
from rfbench.files.formats.delimiter import SPACES, split
from rfbench.files.formats.text import blocks_of
from rfbench.files.source import Dialect, Source, opening, pieces_of
from rfbench.files.tables.fields import is_number
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError

_SPACED = re.compile(r"\s*[#%/]+\s")


def label_text(label: object) -> str:
    """A group's number is read as a float, and shown as it was written."""
    return f"{label:g}" if isinstance(label, float) else str(label)


def read_labels(source: Source, n: int, notes: list[str]) -> tuple[Array, list[str] | None]:
    """One row or one column of them, perhaps under a header; or two columns, of which the first has D's names."""
    with opening(source, Dialect()) as opened:
        blocks = blocks_of(pieces_of(opened.file, path := opened.path, notes))
    lines = [line for block in blocks for line in block.lines()]
    # A label such as #3 has no space after its mark, and follows other labels unless all are of its kind.
    first = next((line.number for line in lines if not is_marked(line.text)), None)
    comments = [
        line for line in lines if is_marked(line.text) and (_SPACED.match(line.text) or line.number < (first or 0))
    ]
    if len(lines) != n or any(_SPACED.match(line.text) for line in comments):
        lines = [line for line in lines if line not in comments]
        notes += [f"{path}: skipped {len(comments)} comment line(s)"] * bool(comments)
    found = re.search(r"[;\t|]|,", lines[-1].text) if lines else None
    rows = [split(line.text, found[0] if found else SPACES if len(lines) == 1 else "\t") for line in lines]
    names = None
    if len(rows) in (1, 2) and len(rows[-1]) == n:
        names, labels = rows[0] if len(rows) == 2 else None, rows[-1]
    elif len(rows) in (n, n + 1) and {len(row) for row in rows[-n:]} in ({1}, {2}):
        names, labels = [row[0] for row in rows[-n:]] if len(rows[-1]) == 2 else None, [row[-1] for row in rows[-n:]]
        if len(rows) > n:
            notes.append(f"{path}: took line {lines[0].number} as a header")
    else:
        raise InputValueError(f"{path} must have a row or a column of {n} labels, one for each column of D")
    if "" in labels:
        raise InputValueError(f"{path}: the label of column {labels.index('')} is empty")
    try:
        return np.array(labels, float if all(map(is_number, labels)) else str), names
    except ValueError:
        return np.array(labels), names
