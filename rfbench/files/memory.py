"""Whether a file will fit, by the memory that this process may really use."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from rfbench.solver.model.errors import InputValueError

VECTOR_BYTES = 160  # what a solve needs for each row and column, however sparse the matrix

_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# For each version of Linux's control groups: the folder, the files of the limit and of the usage, and the entry of
# memory.stat for the cached files that would give way.
_VERSION_2 = "", "memory.max", "memory.current", "inactive_file"
_VERSION_1 = "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"


def free_memory() -> int:
    import psutil

    free, process = [psutil.virtual_memory().available, *_left_in_groups()], psutil.Process()
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) >= 0:  # ulimit -v
        free.append(max(limit - process.memory_info().vms, 0))
    return min(free)


def require_memory(source: object, size: float) -> None:
    """Refuse on the declared size in bytes, before anything is allocated."""
    if size > (free := free_memory()):
        raise InputValueError(
            f"{source} needs about {_gibibytes(size)} of memory, but {_gibibytes(free)} are free; "
            "store it sparse or in float32, or pass an operator to rfbench.solve"
        )


def _gibibytes(size: float) -> str:
    count = min(size, 2**100) / 2**30
    return f"{count:,.1f} GiB" if count >= 1 else f"{count:.2g} GiB"


def _left_in_groups() -> Iterator[int]:
    """A container or a SLURM job is limited by its control group, or by any above that."""
    with suppress(OSError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, own = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                root, *files = _VERSION_1 if controllers else _VERSION_2
                group = Path(own.lstrip("/"))
                for folder in (group, *group.parents):
                    yield from _left_in(_GROUPS / root / folder, *files)


def _left_in(folder: Path, limit: str, usage: str, cached: str) -> Iterator[int]:
    with suppress(OSError, ValueError):  # a group without a limit says "max"
        left = int((folder / limit).read_text())
        with suppress(OSError, KeyError):
            left -= int((folder / usage).read_text())
            left += int(dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))[cached])
        yield max(left, 0)
