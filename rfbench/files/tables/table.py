"""What a reader returns: columns, of which only those that are used must hold numbers."""

import shlex
from collections.abc import Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from rfbench.files.memory import VECTOR_BYTES, require_memory
from rfbench.files.source import Opened
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.maps import is_sparse


class Doubt(Enum):
    """Why a first row of numbers may be a header."""

    COUNTS = auto()  # 0, 1, 2, …, as pandas heads columns without names
    AXIS = auto()  # in order, and far from the values below, as wavelengths or years are
    FLAG = auto()  # --header was given, but may be meant for the other file


class Index(NamedTuple):
    """How many of the first columns only label the rows."""

    columns: int = 0
    note: str | None = None
    question: InputValueError | None = None  # to raise if the first column is to be used without being asked for


class Table:
    """This one holds an array or a sparse matrix."""

    names: list[str] | None = None
    doubt: Doubt | None = None
    target: Array | None = None  # a y that the format holds apart from the columns
    has_fractions = False

    def __init__(self, opened: Opened, values: Any, variable: str | None = None) -> None:
        """`variable` is the array's name, in a file of several."""
        self.opened, self._values, self.variable = opened, values, variable

    def __str__(self) -> str:
        return str(self.opened.path) if self.variable is None else f"{self.opened.path}:{self.variable}"

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self._values.shape)

    def numbers(self, columns: Sequence[int] | None = None, droppable: bool = False) -> Any:
        """None stands for all, in the shape that they have. If they are `droppable`, an error tells how."""
        values = self._values
        if values.dtype.kind not in "biufc":
            raise InputValueError(f"{self} holds {values.dtype}, not plain numbers")
        if is_sparse(values):
            values = self._sound(values)
        if columns is not None and columns != range(self.shape[1]):
            values = values[:, list(columns)]
        if not np.isfinite(values.data if is_sparse(values) else values).all():
            raise InputValueError(f"{self} contains NaN or inf")
        return values

    def _sound(self, values: Any) -> Any:
        """SciPy trusts a sparse matrix's indices, and a wrong one would crash it."""
        require_memory(self, VECTOR_BYTES * sum(map(int, values.shape)))
        with self.opened.damaged():
            if hasattr(values, "check_format"):
                values.check_format(full_check=True)
            return values if values.format in ("csr", "csc") else values.tocsc()

    def texts(self, column: int) -> list[str] | None:
        """A column as it is written, if the format has text."""
        return None

    def index(self) -> Index:
        return Index()

    def skip_header(self) -> None:
        """Settle the `doubt`: the first row is a header."""

    def drop_advice(self, column: int) -> str:
        name = self.names[column] if self.names else ""
        return f"--drop {shlex.quote(name) if name and self.names and self.names.count(name) == 1 else column}"
