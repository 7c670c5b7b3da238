"""What a reader returns, and the check that it will fit."""

from dataclasses import dataclass, field
from typing import Any

import psutil

from rfbench.solver.model.errors import InputValueError


@dataclass
class Table:
    values: Any  # an array or a sparse matrix
    names: list[str] | None = None  # of the columns
    notes: list[str] = field(default_factory=list)  # what was skipped or assumed, for the user to see
    # A first row of 0, 1, 2, … may be pandas' default header or data. The other file's length often decides.
    counts_in_first_row: bool = False
    has_fractions: bool = False
    labels: list[str] | None = None  # of the rows: the index column


def require_memory(source: object, size: float) -> None:
    """Refuse on the declared size in bytes, before anything is allocated."""
    free = psutil.virtual_memory().available
    if size > free:
        raise InputValueError(
            f"{source} needs about {size / 2**30:,.1f} GiB of memory, but {free / 2**30:,.1f} GiB are free; "
            "store it sparse or in float32, or pass an operator to rfbench.solve"
        )
