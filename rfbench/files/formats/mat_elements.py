"""The elements of a .mat file of versions 5 to 7, after MathWorks' "MAT-File Format".

SciPy reads the values. But its whosmat tells no sizes and fails on an object, and damaged tags can crash its loadmat.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import IO, NamedTuple

CELL, STRUCT, TEXT, SPARSE, OBJECT, NUMERIC = 1, 2, 4, 5, 17, range(5, 16)  # classes of arrays

_FILE_HEADER = 128
_MATRIX, _COMPRESSED, _VALUES = 14, 15, {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # types of elements
_COMPLEX = 0x800  # among an array's flags
_START = 4096  # bytes of a variable: more than its flags, shape and name take, even compressed


class Variable(NamedTuple):
    name: str
    kind: int
    size: int  # in bytes, unpacked
    stored: slice  # its place in the file


class MatFile:
    """Raises ValueError, struct.error or zlib.error if it is damaged."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._header = file, file.read(_FILE_HEADER)
        self._order = "<" if self._header.endswith(b"IM") else ">"

    def variables(self) -> Iterator[Variable]:
        place, end = _FILE_HEADER, self._file.seek(0, io.SEEK_END)
        while place < end:
            self._file.seek(place)
            stored = slice(place, place := place + 8 + self._words(self._file.read(8), 2)[1])
            start = self._unpacked(slice(stored.start, min(stored.stop, stored.start + _START)), _START)
            parts = self._elements(start[8:])
            kind = self._words(next(parts)[1], 1)[0] & 0xFF
            if kind != OBJECT:  # all others have their shape before their name
                next(parts)
            yield Variable(bytes(next(parts)[1]).decode("latin-1"), kind, self._words(start, 2)[1], stored)

    def alone(self, variable: Variable) -> IO[bytes]:
        """A file of only that variable, whose tags are sound."""
        data = self._unpacked(variable.stored, variable.size + 8)
        if len(data) < variable.size + 8:
            raise ValueError(f"{variable.name} is cut short")
        self._check(data[8:])
        return io.BytesIO(self._header + data)

    def _unpacked(self, stored: slice, most: int) -> memoryview:
        self._file.seek(stored.start)
        data = memoryview(self._file.read(stored.stop - stored.start))
        if self._words(data, 1)[0] != _COMPRESSED:
            return data
        return memoryview(zlib.decompressobj().decompress(data[8:], most + 1))  # one more, to reach the checksum

    def _words(self, data: bytes | memoryview, count: int) -> tuple[int, ...]:
        return struct.unpack_from(f"{self._order}{count}I", data)

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        """The type and content of each. One of up to four bytes shares its tag."""
        while data:
            kind, size = self._words(data, 2)
            small = kind >> 16
            yield kind & 0xFFFF, data[4 : 4 + small] if small else data[8 : 8 + size]
            data = data[8 if small else 8 + 8 * math.ceil(size / 8) :]

    def _check(self, array: memoryview) -> None:
        if not (parts := list(self._elements(array))):
            return
        flags, inner = self._words(parts[0][1], 1)[0], [content for kind, content in parts if kind == _MATRIX]
        kind, values = flags & 0xFF, sum(kind in _VALUES for kind, _ in parts)
        if kind == TEXT or kind in NUMERIC:
            sound = values == len(parts) == (6 if kind == SPARSE else 4) + bool(flags & _COMPLEX)
        elif kind in (CELL, STRUCT):  # these hold an array for each place, or a multiple of that
            sound = math.prod(self._words(parts[1][1], len(parts[1][1]) // 4)) <= max(len(inner), 1)
        else:
            sound = bool(inner)
        if not sound or values + len(inner) < len(parts) or len(parts[0][1]) != 8:
            raise ValueError("an array has not the parts that its class calls for")
        for content in inner:
            self._check(content)
