"""Which reader a file needs. It is known by its content, as its name may lie."""

import zipfile
from collections.abc import Callable
from itertools import chain

from rfbench.files.formats import hdf5, libsvm, market, matlab, numpy_files, octave, parquet, workbook
from rfbench.files.formats.text import read_delimited
from rfbench.files.memory import require_memory
from rfbench.files.source import Dialect, Opened, Source, opening, pieces_of
from rfbench.files.tables.table import Table

_SPLIT_BYTES, _MARKET_BYTES = 12, 6  # for each byte of text that is split into Python's strings, and that is not


def _read_zip(opened: Opened) -> Table:
    with opened.damaged():
        names = zipfile.ZipFile(opened.file).namelist()
    if any(name.endswith(".npy") for name in names):
        return numpy_files.read_npz(opened)
    if "xl/workbook.xml" in names:
        return workbook.read_workbook(opened)
    raise opened.error("is a zip file, but no .npz, .xlsx or single packed file; unpack it, or save the sheet as .xlsx")


_READERS: dict[bytes, Callable[[Opened], Table]] = {
    b"\x93NUMPY": numpy_files.read_npy,
    b"PK\x03\x04": _read_zip,
    b"PK\x05\x06": _read_zip,
    b"MATLAB 5": matlab.read_mat,
    b"MATLAB 7.3": hdf5.read_hdf5,
    b"PAR1\x15": parquet.read_parquet,
}
_REFUSALS = {
    b"\xd0\xcf\x11\xe0": "an Excel workbook of the old kind, or has a password; save it as .xlsx or CSV",
    b"Octave-1-": "in Octave's binary format; save it again with save -v7",
    b"ARROW1": "a Feather file; save the table as Parquet or CSV",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it with unzstd",
    **{bytes([0x80, protocol]): "a pickle, which is never loaded; save it with numpy.save" for protocol in range(2, 6)},
}


def read_table(source: Source, dialect: Dialect) -> Table:
    with opening(source, dialect) as opened:
        return _reader(opened)(opened)


def _reader(opened: Opened) -> Callable[[Opened], Table]:
    head = opened.head
    for magic, refusal in _REFUSALS.items():
        if head.startswith(magic):
            raise opened.error(f"is {refusal}")
    if head[257:262] == b"ustar" and b"\0" in head[:257]:
        raise opened.error("is a tar archive; unpack it with tar -xf")
    for magic, reader in _READERS.items():
        if head.startswith(magic):
            return reader
    if hdf5.has_signature(opened):
        return hdf5.read_hdf5
    if (
        ".mat" in map(str.lower, opened.path.suffixes)
        and b"\0" in head[:4]
        and head[:2] not in (b"\xff\xfe", b"\xfe\xff")
    ):
        return matlab.read_old_mat  # version 4 has no mark
    return _read_text


def _read_text(opened: Opened) -> Table:
    require_memory(opened.path, size := opened.size)
    pieces = pieces_of(opened.file, opened.path, opened.notes)
    head = next(pieces, "")
    for is_known, read, factor in (
        (market.has_banner, market.read_market, _MARKET_BYTES),
        (octave.is_octave, octave.read_octave, _SPLIT_BYTES),
        (libsvm.is_libsvm, libsvm.read_libsvm, _SPLIT_BYTES),
    ):
        if is_known(head):
            require_memory(opened.path, factor * size)
            return read(opened, head + "".join(pieces))
    return read_delimited(opened, chain([head], pieces))
