"""A folder of results: `cells/KEY.json` for each finished cell, and `experiment.json`, which lists the keys.
`solutions/KEY.npz` has the x of a cell, and `pictures/KEY.npz` what its picture shows.

A key is a digest of all that decides a cell, so a changed setting or plug-in can never meet an old record.
"""

import json
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rfbench.files.atomic import replacing, write_text
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.suite.config import Experiment
from rfbench.suite.grid import Config
from rfbench.suite.model.record import FORMAT, Record, completed, is_record
from rfbench.suite.running.log import Views


@dataclass(frozen=True)
class Study:
    """What a folder holds of its latest experiment, or of the one before while that is being solved again."""

    config: Config
    records: list[Record]
    missing: int
    redone: tuple[int, int] | None = None  # if these are the earlier results: how many of how many new ones exist


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._manifest = folder / "experiment.json"

    @contextmanager
    def locked(self, on_wait: Callable[[], object]) -> Iterator[None]:
        """One run at a time. The system releases the lock of a run that is killed."""
        from filelock import FileLock, Timeout

        (self.folder / "cells").mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.folder / ".lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            on_wait()
            lock.acquire()
        try:
            yield
        finally:
            lock.release()

    def begin(self, experiment: Experiment, keep_earlier: bool) -> None:
        """With `keep_earlier`, what the folder has stays the one to report until this experiment is complete."""
        manifest: dict[str, Any] = {
            "format": FORMAT,
            "config": experiment.config,
            "cells": [cell.key for cell in experiment.cells],
        }
        if (earlier := self._reportable()) and (keep_earlier or not any(map(self._has, manifest["cells"]))):
            manifest["earlier"] = {key: earlier.get(key) for key in ("config", "cells")}
        write_text(self._manifest, json.dumps(manifest))

    def put(self, record: Record, views: Views | None, x: Array | None) -> None:
        """The record comes last, as it marks the cell as finished."""
        key = record["key"]
        if views:
            _save_arrays(self._picture_path(key), views)
        if x is None:
            self._solution_path(key).unlink(missing_ok=True)
        else:
            _save_arrays(self._solution_path(key), {"x": x})
        write_text(self._path(key), json.dumps(record))

    def get(self, key: str) -> Record | None:
        """None if the cell is unfinished, or its file is damaged."""
        stored = _read(self._path(key))
        return completed(stored) if stored and stored.get("key") == key and is_record(stored) else None

    def views(self, key: str) -> Views | None:
        return _load_arrays(self._picture_path(key))

    def has_solution(self, key: str) -> bool:
        return self._solution_path(key).exists()

    def solution(self, key: str) -> Array | None:
        return (_load_arrays(self._solution_path(key)) or {}).get("x")

    def earlier_records(self) -> list[Record]:
        """Those that a report would show now."""
        return self.study().records if self._reportable() else []

    def study(self) -> Study:
        if not (shown := self._reportable()):
            raise InputValueError(f"{self.folder} has no readable experiment.json; make it with rfbench run --out")
        found, latest = [self.get(key) for key in shown["cells"]], shown.get("latest")
        redone = (sum(map(self._has, latest)), len(latest)) if latest else None
        return Study(shown.get("config") or {}, [record for record in found if record], found.count(None), redone)

    def _reportable(self) -> dict[str, Any] | None:
        """The latest experiment, or the earlier one with the keys of the `latest`. Refuses a newer format."""
        manifest = _read(self._manifest)
        if not manifest or not isinstance(manifest.get("cells"), list):
            return None
        earlier, keys = manifest.get("earlier"), manifest["cells"]
        if isinstance(earlier, dict) and any(map(self._has, earlier["cells"])) and not all(map(self._has, keys)):
            return earlier | {"latest": keys}
        return manifest

    def _has(self, key: str) -> bool:
        return self._path(key).exists()

    def _picture_path(self, key: str) -> Path:
        return self.folder / "pictures" / f"{key}.npz"

    def _solution_path(self, key: str) -> Path:
        return self.folder / "solutions" / f"{key}.npz"

    def _path(self, key: str) -> Path:
        return self.folder / "cells" / f"{key}.json"


def _save_arrays(path: Path, arrays: dict[str, Array]) -> None:
    path.parent.mkdir(exist_ok=True)
    with replacing(path) as file:
        np.savez_compressed(file, **arrays)  # type: ignore[arg-type]


def _load_arrays(path: Path) -> dict[str, Array] | None:
    """None if the file is missing or damaged."""
    with suppress(OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error), np.load(path) as file:
        return dict(file)
    return None


def _read(path: Path) -> dict[str, Any] | None:
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return None
    if not isinstance(content, dict) or not isinstance(content.get("format"), int):
        return None
    if content["format"] > FORMAT:
        raise InputValueError(f"{path} has format {content['format']}, from a newer rfbench; this one reads {FORMAT}")
    return content
