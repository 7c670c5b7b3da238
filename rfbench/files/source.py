"""Which file to read, how, and its bytes once they are unpacked."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any, NamedTuple

from rfbench.files.memory import require_memory
from rfbench.solver.model.errors import InputError, InputValueError

HEAD = 4096  # bytes, by which a file is known
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_CHUNK = 2**22  # bytes that are unpacked between two looks at the memory
_PIECE = 2**15  # characters of text, up to the end of their line
_LAYERS = 3  # of compression
_LISTED = 20  # names in a message
_WINDOWS = "Windows-1252"
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", _WINDOWS)


class Source(NamedTuple):
    """`file` or `file:name`."""

    path: Path
    name: str | None = None

    @classmethod
    def parse(cls, text: str) -> "Source":
        """The name may have colons of its own."""
        if not Path(text).exists():
            for colon in reversed([place for place, char in enumerate(text) if char == ":"]):
                if Path(text[:colon]).is_file():
                    return cls(Path(text[:colon]), text[colon + 1 :])
        return cls(Path(text))

    def __str__(self) -> str:
        return str(self.path) if self.name is None else f"{self.path}:{self.name}"


@dataclass(frozen=True)
class Dialect:
    """What the user has said about the files. None leaves it to the rules."""

    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    index_column: bool | None = None
    keep_totals: bool = False
    every_row: bool = False  # whether rows of empty cells stay, below a header that was asked for
    asked: tuple[str, ...] = ()  # the names of columns that were asked for, which give a header away
    dropped: tuple[str, ...] = ()  # those of them that are not to be used
    texts: tuple[str, ...] = ()  # those of them that are known to hold words
    vector: bool = False  # whether one row or one column is expected


@dataclass(frozen=True)
class Opened:
    path: Path
    name: str | None
    dialect: Dialect
    file: IO[bytes]
    notes: list[str] = field(default_factory=list)  # what was skipped or assumed, for the user to see

    def rewound(self) -> IO[bytes]:
        self.file.seek(0)
        return self.file

    @property
    def head(self) -> bytes:
        return self.rewound().read(HEAD)

    @property
    def size(self) -> int:
        return self.file.seek(0, io.SEEK_END)

    def error(self, cause: str, line: int | None = None) -> InputValueError:
        return InputValueError(f"{self.path}{'' if line is None else f', line {line}:'} {cause}")

    def note(self, remark: str) -> None:
        self.notes.append(f"{self.path}: {remark}")

    @contextmanager
    def damaged(self) -> Iterator[None]:
        """Around another library's reader, which a damaged file can make raise anything."""
        try:
            yield
        except InputError:
            raise
        except MemoryError as error:
            raise self.error("is too large for the memory") from error
        except Exception as error:
            raise self.error(f"is damaged: {error or type(error).__name__}") from error

    def pick(self, names: Collection[str], name: str | None) -> str:
        """One of a file's arrays."""
        if not names:
            raise self.error("holds no array of numbers; save them as a plain matrix")
        if name is None and len(names) == 1:
            return next(iter(names))
        if name is None or name not in names:
            problem = f"holds {len(names)} arrays" if name is None else f"has no array {name!r}"
            raise self.error(f"{problem}; write {self.path}:NAME with one of {listed(names)}")
        return name


def listed(names: Collection[str]) -> str:
    return ", ".join([name[:40] for name in names][:_LISTED] + ["…"] * (len(names) > _LISTED)) or "(none)"


@contextmanager
def opening(source: Source, dialect: Dialect) -> Iterator[Opened]:
    """Compressed files are unpacked."""
    if not source.path.is_file():
        raise InputValueError(f"{source.path} {'is not a regular file' if source.path.exists() else 'does not exist'}")
    with source.path.open("rb") as file:
        opened = Opened(*source, dialect, file)
        for _ in range(_LAYERS):
            with opened.damaged():
                if stream := _packed(opened):
                    opened = replace(opened, file=_unpacked(opened.path, stream))
        yield opened


def _packed(opened: Opened) -> IO[bytes] | None:
    head = opened.head
    for magic, decompressor in _DECOMPRESSORS.items():
        if head.startswith(magic) and (magic != b"BZh" or head[4:10] == b"1AY&SY"):  # text may begin with BZh too
            return decompressor(opened.rewound())  # type: ignore[no-any-return]
    if head.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(opened.file)
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX") and not name.endswith("/")]
        if len(names) == 1 and not names[0].endswith(".npy"):
            return archive.open(names[0])
    return None


def _unpacked(path: Path, stream: IO[bytes]) -> IO[bytes]:
    unpacked = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        require_memory(f"{path}, as far as it is unpacked,", unpacked.tell() + len(chunk))  # for a copy of it
        unpacked.write(chunk)
    return unpacked


def decoded(raw: bytes, path: Path, notes: list[str]) -> str:
    return "".join(pieces_of(io.BytesIO(raw), path, notes))


def pieces_of(file: IO[bytes], path: Path, notes: list[str]) -> Iterator[str]:
    """Text in any of the encodings that editors and spreadsheets write, with any line ends. It closes the file."""
    import chardet  # charset-normalizer takes some short tables in UTF-8 for another encoding

    file.seek(0)
    encoding = chardet.detect(file.read(), max_bytes=sys.maxsize, include_encodings=_ENCODINGS)["encoding"] or "utf-8"
    file.seek(0)
    try:
        with io.TextIOWrapper(file, encoding, "replace" if encoding == _WINDOWS else "strict") as text:
            while piece := text.read(_PIECE) + text.readline():
                if "\0" in piece:
                    raise UnicodeError
                if encoding == _WINDOWS and not piece.isascii():
                    notes.append(f"{path} is not UTF-8, so its names were read as {_WINDOWS}")
                yield piece
    except UnicodeError as error:
        cause = "is not text, nor of a known format, or is damaged"
        raise InputValueError(f"{path} {cause}; save it as CSV in UTF-8, or as .npy") from error
