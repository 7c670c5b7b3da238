"""Parquet, through pyarrow, which is an extra. A column is unpacked only once it is needed.

Cells that are no numbers are read as the text that they would have in CSV.
"""

from collections import Counter
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from rfbench.files.memory import require_memory
from rfbench.files.source import Opened
from rfbench.files.tables.fields import Quoted, Stored
from rfbench.files.tables.grid import Grid
from rfbench.files.tables.reader import Reader
from rfbench.files.tables.table import Table
from rfbench.solver.model.arrays import Array

_CELL_BYTES = 24  # in pyarrow's columns, in ours, and in the matrix
_END = 100  # rows at each end, for the sample
_FRACTIONS = ("halffloat", "float", "double", "decimal")  # how the names of pyarrow's types begin
_NUMBERS = ("bool", "int", "uint", *_FRACTIONS)
_PANDAS_OWN = "extension<pandas."  # periods and intervals


def read_parquet(opened: Opened) -> Table:
    try:
        import pyarrow.parquet
    except ImportError as error:
        raise opened.error(
            "is a Parquet file, which needs pyarrow: pip install pyarrow, or rfbench[parquet]"
        ) from error
    import pandas as pd

    pyarrow.array(pd.array([], "period[D]"))  # pandas teaches pyarrow its types only once it has converted one
    require_memory(opened.path, opened.size)
    with opened.damaged():
        about = pyarrow.parquet.read_metadata(content := pyarrow.BufferReader(opened.rewound().read()))
        chunks = [about.row_group(g).column(k) for g in range(about.num_row_groups) for k in range(about.num_columns)]
        # Text that is stored by a dictionary stays so: written out, it could take any size.
        coded = {c.path_in_schema for c in chunks if c.has_dictionary_page and c.physical_type == "BYTE_ARRAY"}
        return _Columns(opened, pyarrow.parquet.ParquetFile(content, read_dictionary=list(coded)), chunks)


class _Columns(Grid):
    """pandas stores its index last. Here it comes first, as in the table that its user knows."""

    names: list[str]

    def __init__(self, opened: Opened, file: Any, chunks: list[Any]) -> None:
        schema, self.size, self._file = file.schema_arrow, file.metadata.num_rows, file
        super().__init__(opened, len(schema))
        stored = (schema.pandas_metadata or {}).get("index_columns", [])
        fields = sorted(schema, key=lambda field: field.name not in stored)
        self.names, self._types = [field.name for field in fields], [str(field.type) for field in fields]
        self._sampled = slice(_END), slice(max(self.size - _END, _END), None)
        self.ends = [row for rows in self._sampled for row in range(self.size)[rows]]
        self._bytes, self._unpacked = Counter[str](), dict[int, Any]()
        names = set(self.names)
        for chunk in chunks:
            path = chunk.path_in_schema  # of a list or a struct, it goes on after the column's name
            self._bytes[path if path in names else path.partition(".")[0]] += chunk.total_uncompressed_size
        ranges = (range(k["start"], k["stop"], k["step"]) for k in stored if isinstance(k, dict))
        self.implied_labels = next((labels for labels in ranges if len(labels) == self.size), ())
        self.stored_indices = sum(name in stored for name in self.names)

    @property
    def has_fractions(self) -> bool:
        return any(kind.startswith(_FRACTIONS) for kind in self._types)

    def _column(self, column: int) -> Any:
        """With it, all numbers that are used are unpacked, as that takes little longer."""
        if column not in self._unpacked:
            wanted = {column, *(k for k in self.used if self._types[k].startswith(_NUMBERS))} - set(self._unpacked)
            names = {self.names[k] for k in wanted}
            require_memory(self, sum(self._bytes[name] + _CELL_BYTES * self.size for name in names))
            with self.opened.damaged():
                if (read := self._file.read(list(names), use_threads=False)).num_rows != self.size:
                    raise ValueError("it has other rows than it declares")
                for k in wanted:
                    same = read.schema.get_all_field_indices(self.names[k])
                    self._unpacked[k] = read.column(same[self.names[:k].count(self.names[k]) if same[1:] else 0])
        return self._unpacked[column]

    def _ends(self, column: int) -> list[str]:
        return [cell for rows in self._sampled for cell in self._at(column, rows)]

    def _whole(self, columns: Sequence[int]) -> list[list[str]]:
        return [self._at(column, slice(None)) for column in columns]

    def _at(self, column: int, rows: slice) -> list[str]:
        stored, kind = self._column(column)[rows], self._types[column]
        with self.opened.damaged():
            if kind.startswith(_PANDAS_OWN):
                values = stored.to_pandas()
                return ["" if is_gap else str(value) for value, is_gap in zip(values, values.isna(), strict=True)]
            text = Stored if kind.startswith(_NUMBERS) else Quoted
            return [cell for chunk in stored.chunks for cell in _cells(chunk, text)]

    def row(self, row: int, column: int = 0) -> tuple[str, str]:
        return f"row {row}", self._at(column, slice(row, row + 1))[0]

    def _read(self, columns: Sequence[int], reader: Reader) -> Array:
        return np.column_stack([self._numbers(column, reader) for column in columns] or [np.empty((self.size, 0))])

    def _numbers(self, column: int, reader: Reader) -> Array:
        if self._types[column].startswith(_NUMBERS):
            values: Array = self._column(column).to_numpy()
            return values.astype(float) if values.dtype == object else values  # decimals, or truths with gaps
        if self.holds_text(column):
            return np.full(self.size, np.nan)
        return np.array(list(map(cache(partial(reader, column)), self._at(column, slice(None)))))

    def forget(self) -> None:
        self._unpacked.clear()


def _cells(chunk: Any, text: type[str]) -> list[str]:
    values = getattr(chunk, "dictionary", chunk).to_pylist()
    words = ["" if value is None else text(" ".join(str(value).split())) for value in values]
    return ["" if k is None else words[k] for k in chunk.indices.to_pylist()] if hasattr(chunk, "indices") else words
