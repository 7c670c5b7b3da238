"""What a reader returns: columns, of which only those that are used must hold numbers."""

import shlex
from collections.abc import Sequence
from enum import Enum, auto
from typing import Any

import numpy as np

from rfbench.files.memory import VECTOR_BYTES, require_memory
from rfbench.files.source import Opened
from rfbench.solver.model.arrays import NUMBER_KINDS, Array
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.maps import is_sparse


class Doubt(Enum):
    """Why a first row of numbers may be a header."""

    COUNTS = auto()  # 0, 1, 2, …, as pandas heads columns without names
    AXIS = auto()  # in order, and far from the values below, as wavelengths or years are
    FLAG = auto()  # --header was given, but may be meant for the other file


class Table:
    """This one holds an array or a sparse matrix."""

    names: list[str] | None = None
    doubt: Doubt | None = None
    target: Array | None = None  # a y that the format holds apart from the columns
    # The columns that were chosen for y, for yerr and for D, and those that the user has dropped.
    targets: Sequence[int] = ()
    errors: Sequence[int] = ()
    regressors: Sequence[int] = ()
    dropped: Sequence[int] = ()
    gaps: dict[int, Array] | None = None  # if values may be missing: in which rows of each column, if it has cells

    def __init__(self, opened: Opened, values: Any, variable: str | None = None) -> None:
        """`variable` is the array's name, in a file of several."""
        self.opened, self._values, self.variable = opened, values, variable

    def __str__(self) -> str:
        return str(self.opened.path) if self.variable is None else f"{self.opened.path}:{self.variable}"

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self._values.shape)

    @property
    def length(self) -> int:
        """Its rows; but a vector may lie in one row."""
        is_row = self.opened.dialect.vector and len(self.shape) == 2 and self.shape[0] == 1
        return len(self.targets) or self.shape[1] if is_row else (*self.shape, 1)[0]

    @property
    def used(self) -> list[int]:
        return [*self.regressors, *self.targets, *self.errors]

    @property
    def has_fractions(self) -> bool:
        """Whether any cell is written with a decimal mark."""
        return False

    def numbers(self, columns: Sequence[int] | None = None) -> Any:
        """None stands for all, in the shape that they have."""
        values = self._values
        if values.dtype.kind not in NUMBER_KINDS:
            raise InputValueError(f"{self} holds {values.dtype}, not plain numbers")
        if is_sparse(values):
            values = self._sound(values)
        if columns is not None and columns != range(self.shape[1]):
            values = values[:, list(columns)]
        if self.gaps is None and not np.isfinite(values.data if is_sparse(values) else values).all():
            raise InputValueError(f"{self} contains NaN or inf")
        return values

    def _sound(self, values: Any) -> Any:
        """SciPy trusts a sparse matrix's indices, and a wrong one would crash it."""
        require_memory(self, VECTOR_BYTES * sum(map(int, values.shape)))
        with self.opened.damaged():
            if hasattr(values, "check_format"):
                values.check_format(full_check=True)
            return values if values.format in ("csr", "csc") else values.tocsc()

    def sample(self, column: int) -> Sequence[str]:
        """The first and last cells of a column as they are written, if the format has cells."""
        return ()

    def is_blank(self, column: int) -> bool:
        return False

    def skip_header(self) -> None:
        """Settle the `doubt`: the first row is a header."""

    def forget(self) -> None:
        """Free what was kept for further calls of `numbers`."""

    def name(self, column: int) -> str:
        """Or its position, if no name picks it."""
        name = self.names[column] if self.names else ""
        return name if name and self.names and self.names.count(name) == 1 else str(column)

    def drop_advice(self, column: int) -> str:
        return f"--drop {shlex.quote(self.name(column))}"
