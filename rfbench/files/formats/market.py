"""Matrix Market, after NIST's specification. SciPy's reader keeps a value's numeric prefix, and can crash."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads its parts when they are first used

from rfbench.files.memory import VECTOR_BYTES, require_memory
from rfbench.files.source import Opened
from rfbench.files.tables.fields import is_whole, loaded, shown, to_real
from rfbench.files.tables.table import Table
from rfbench.solver.model.arrays import Array

_BANNER = re.compile(r"\s*%+[ \t]*MatrixMarket(?=\s)(.*)", re.IGNORECASE)
_CONTENT = re.compile(r"^[^\S\n]*+([^%\s][^%\n]*)", re.MULTILINE)  # of a line, without its comment
_PARTS = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}  # of a value
_MIRRORS: dict[str, Any] = {
    "general": None,
    "symmetric": np.positive,
    "skew-symmetric": np.negative,
    "hermitian": np.conj,
}
_WORDS = ("matrix", "vector"), ("coordinate", "array"), tuple(_PARTS), tuple(_MIRRORS)
_ENTRY_BYTES, _DIGITS = 64, 18  # of a sparse matrix, while it is built; and of a size at the most


class _Banner(NamedTuple):
    kind: str
    layout: str
    field: str
    symmetry: str


def has_banner(start: str) -> bool:
    return bool(_BANNER.match(start))


def read_market(opened: Opened, text: str) -> Table:
    return Table(opened, _MarketReader(opened, text).read())


class _MarketReader:
    def __init__(self, opened: Opened, text: str) -> None:
        self.opened, self.text = opened, text
        found = _BANNER.match(text)
        words = [*found[1].lower().split(), "general"][:4] if found else []
        if len(words) < 4 or any(word not in valid for word, valid in zip(words, _WORDS, strict=True)):
            raise opened.error("the banner must be like '%%MatrixMarket matrix coordinate real general'", 1)
        self.banner = _Banner(*words)

    def read(self) -> Any:
        banner, is_sparse = self.banner, self.banner.layout == "coordinate"
        if not (is_sparse or _PARTS[banner.field]):
            raise self.opened.error("a pattern must be in coordinate form", 1)
        (m, n), count, axes = self._sizes()
        stored = count * _ENTRY_BYTES if is_sparse else 2 * 8 * m * n * _PARTS[banner.field]
        require_memory(self.opened.path, stored + VECTOR_BYTES * (m + n))
        numbers = self._numbers(count, axes * is_sparse + _PARTS[banner.field])
        parts = numbers[:, axes * is_sparse :]
        values = (
            parts[:, 0] + 1j * parts[:, 1]
            if banner.field == "complex"
            else parts[:, 0]
            if parts.size
            else np.ones(count)
        )
        if banner.field.endswith("integer") and (parts % 1).any():
            self.opened.note("read its fractions as they are, though its banner says integer")
        return self._sparse(values, numbers[:, :axes], (m, n)) if is_sparse else self._dense(values, m, n)

    def _lines(self) -> Iterator[re.Match[str]]:
        return _CONTENT.finditer(self.text)

    def _line_number(self, found: re.Match[str]) -> int:
        return self.text.count("\n", 0, found.start(1)) + 1

    def _sizes(self) -> tuple[tuple[int, int], int, int]:
        """The shape, the number of entries that follow, and the number of axes. A vector may give one or two."""
        banner, is_sparse = self.banner, self.banner.layout == "coordinate"
        if not (line := next(self._lines(), None)):
            raise self.opened.error("is cut short: it has no sizes")
        words = line[1].split()
        axes = len(words) - is_sparse
        if axes not in (2, 1 if banner.kind == "vector" else 2) or not all(
            is_whole(w) and len(w) < _DIGITS for w in words
        ):
            raise self.opened.error(f"{shown(line[1])} does not give the sizes", self._line_number(line))
        m, n = int(words[0]), int(words[1]) if axes == 2 else 1
        if banner.symmetry != "general" and m != n:
            raise self.opened.error(f"a {banner.symmetry} matrix must be square", self._line_number(line))
        triangle = m * (m - 1 if banner.symmetry == "skew-symmetric" else m + 1) // 2
        return (m, n), int(words[-1]) if is_sparse else m * n if banner.symmetry == "general" else triangle, axes

    def _entries(self) -> Iterator[re.Match[str]]:
        return islice(self._lines(), 1, None)

    def _numbers(self, count: int, width: int) -> Array:
        numbers = loaded(line[1] for line in self._entries())
        if numbers is None or numbers.shape[1] != width:
            numbers = np.array(list(self._one_by_one(width))).reshape(-1, width)
        if len(numbers) != count:
            state = "is cut short" if len(numbers) < count else "is too long"
            raise self.opened.error(f"{state}: it declares {count:,} entries, but has {len(numbers):,}")
        return numbers

    def _one_by_one(self, width: int) -> Iterator[list[float]]:
        """To read Fortran's exponents, or to name the line at fault."""
        number, start = 1, 0
        for line in self._entries():
            number, start = number + self.text.count("\n", start, line.start(1)), line.start(1)
            if len(words := line[1].split()) != width:
                raise self.opened.error(f"{len(words)} value(s), where an entry has {width}", number)
            yield [to_real(word, f"{self.opened.path}, line {number}") for word in words]

    def _sparse(self, values: Array, places: Array, shape: tuple[int, int]) -> Any:
        """Entries at one place add up."""
        if (wrong := ((places < 1) | (places > shape[: places.shape[1]]) | (places % 1 != 0)).any(axis=1)).any():
            line = next(islice(self._entries(), int(wrong.argmax()), None))
            cause = f"{shown(line[1])} is no place in a {shape[0]}×{shape[1]} matrix, counting from 1"
            raise self.opened.error(cause, self._line_number(line))
        rows = places[:, 0].astype(np.int64) - 1
        columns = places[:, 1].astype(np.int64) - 1 if places.shape[1] == 2 else np.zeros_like(rows)
        matrix = scipy.sparse.csc_matrix((values, (rows, columns)), shape)
        if mirror := _MIRRORS[self.banner.symmetry]:
            off = rows != columns
            other = scipy.sparse.csc_matrix((mirror(values[off]), (columns[off], rows[off])), shape)
            if matrix.astype(bool).multiply(other.astype(bool)).nnz:
                raise self.opened.error(f"is {self.banner.symmetry}, but has entries on both sides of the diagonal")
            matrix += other
        return matrix

    def _dense(self, values: Array, m: int, n: int) -> Array:
        """Column by column, and of a symmetric matrix only the lower triangle."""
        if not (mirror := _MIRRORS[self.banner.symmetry]):
            return np.ascontiguousarray(values.reshape(n, m).T)
        columns, rows = np.triu_indices(n, self.banner.symmetry == "skew-symmetric")
        matrix = np.zeros((n, n), values.dtype)
        matrix[columns, rows] = mirror(values)
        matrix[rows, columns] = values
        return matrix
