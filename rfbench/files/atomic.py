"""Writing a file whole or not at all."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from rfbench.solver.model.errors import InputValueError


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is complete."""
    target = path.resolve()  # write through a link rather than replace it
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:  # it names the draft, or nothing. NumPy's has no number either
        raise OSError(
            error.errno, error.strerror or f"only partly written; is the disk full? ({error})", str(path)
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode())


def check_output(path: Path, suffixes: Iterable[str], taken: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, an output that cannot be written or would replace one of `taken`."""
    for other in taken:
        if path.resolve() == other.resolve() or (path.exists() and other.exists() and path.samefile(other)):
            raise InputValueError(f"{path} would overwrite {other}; choose another name")
    if path.suffix.lower() not in (valid := list(suffixes)):
        raise InputValueError(f"cannot write {path}: its name must end in one of {', '.join(valid)}")
    if path.exists() and not path.is_file():
        raise InputValueError(f"cannot write {path}: it is not a regular file")
    folder = path.resolve().parent
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputValueError(f"cannot write {path}: its folder does not exist or is not writable")
