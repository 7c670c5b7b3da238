"""Parquet, through pyarrow, which is an extra."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rfbench.files.memory import require_memory
from rfbench.files.source import Opened
from rfbench.files.tables.table import Index, Table
from rfbench.solver.model.arrays import Array

_CELL_BYTES = 24  # in pyarrow's columns, in ours, and in the matrix


def read_parquet(opened: Opened) -> Table:
    try:
        import pyarrow.parquet
    except ImportError as error:
        raise opened.error(
            "is a Parquet file, which needs pyarrow: pip install pyarrow, or rfbench[parquet]"
        ) from error
    with opened.damaged():
        file = pyarrow.parquet.ParquetFile(opened.rewound())
        about = file.metadata
        unpacked = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        require_memory(opened.path, unpacked + _CELL_BYTES * about.num_rows * about.num_columns)
        return _Columns(opened, file.read(use_threads=False))


class _Columns(Table):
    """pandas stores its index last. Here it comes first, as in the table that its user knows."""

    def __init__(self, opened: Opened, table: Any) -> None:
        stored = (table.schema.pandas_metadata or {}).get("index_columns", [])
        order = sorted(range(table.num_columns), key=lambda k: table.column_names[k] not in stored)
        super().__init__(opened, table.select(order))
        self.names = self._values.column_names
        self._indices = sum(name in stored for name in table.column_names)

    def numbers(self, columns: Sequence[int] | None = None, droppable: bool = False) -> Any:
        parts = [self._column(column, droppable) for column in (range(self.shape[1]) if columns is None else columns)]
        return np.column_stack(parts) if parts else np.empty((self.shape[0], 0))

    def _column(self, column: int, droppable: bool) -> Array:
        stored, name = self._values.column(column), self._values.column_names[column]
        advice = f"; to leave it out, pass {self.drop_advice(column)}" * droppable
        if not self._is_numeric(column):
            raise self.opened.error(f"has {stored.type} in the column {name!r}, not numbers{advice}")
        values: Array = stored.to_numpy()
        values = values.astype(float) if values.dtype == object else values  # decimals, or truths with gaps
        if not (finite := np.isfinite(values)).all():
            raise self.opened.error(f"has a missing or infinite value in row {finite.argmin()} of {name!r}{advice}")
        return values

    def _is_numeric(self, column: int) -> bool:
        from pyarrow import types

        kind = self._values.column(column).type
        return any(test(kind) for test in (types.is_integer, types.is_floating, types.is_boolean, types.is_decimal))

    def texts(self, column: int) -> list[str]:
        with self.opened.damaged():
            return [str(value) for value in self._values.column(column).to_pylist()]

    def index(self) -> Index:
        if self._indices or self.shape[1] < 2 or self._is_numeric(0):
            return Index(self._indices)
        return Index(1, "took the text in the first column as row labels")
