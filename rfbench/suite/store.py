"""A folder of results: `cells/KEY.json` for each finished cell, and `experiment.json`, which lists the keys.

A key is a digest of all that decides a cell, so a changed setting or plug-in can never meet an old record.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rfbench.files.atomic import write_text
from rfbench.solver.model.errors import InputValueError
from rfbench.suite.cell import FORMAT, Record
from rfbench.suite.config import Config, Experiment


@dataclass(frozen=True)
class Study:
    """What a folder holds of its latest experiment."""

    config: Config
    records: list[Record]
    missing: int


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

    def begin(self, experiment: Experiment) -> None:
        _read(self._manifest)  # refuses a folder of a newer format, before anything is written
        keys = [cell.key for cell in experiment.cells]
        write_text(self._manifest, json.dumps({"format": FORMAT, "config": experiment.config, "cells": keys}))

    def put(self, record: Record) -> None:
        write_text(self._path(record["key"]), json.dumps(record))

    def get(self, key: str) -> Record | None:
        """None if the cell is unfinished, or its file is damaged."""
        record = _read(self._path(key))
        return record if record and record.get("key") == key and "versions" in record else None

    def study(self) -> Study:
        manifest = _read(self._manifest)
        if not manifest or not isinstance(manifest.get("cells"), list):
            raise InputValueError(f"{self.folder} has no readable experiment.json; make it with rfbench run --out")
        found = [self.get(key) for key in manifest["cells"]]
        return Study(manifest.get("config", {}), [record for record in found if record], found.count(None))

    def _path(self, key: str) -> Path:
        return self.folder / "cells" / f"{key}.json"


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
