"""The user's own modules that a plug-in has imported. They decide its results as much as its own text does."""

import ast
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path

from rfbench.suite.model.plugins import Plugin

Digests = dict[str, str]
"""Of files, by their paths from a plug-in's folder, so that a project may move."""

_STANDARD_LIBRARY = Path(os.__file__).parent
_INSTALLED = {"site-packages", "dist-packages"}
_NAMED: set[str] = set()  # the packages that the import statements of any plug-in in this process lead to


def module_digests(plugin: Plugin) -> Digests:
    """A process serves many plug-ins. A module that none of them names, as with `importlib`, counts for each."""
    if plugin.bundled:
        return {}
    packages = _users_packages()
    named = _reached(_imports(plugin.source), packages)
    _NAMED.update(named)
    paths = (path for name in named | (packages.keys() - _NAMED) for path in packages[name])
    return {os.path.relpath(path, plugin.folder): sha256(_content(path)).hexdigest() for path in sorted(paths)}


def _users_packages() -> dict[str, list[Path]]:
    """The files that are loaded, by the name at the top of their package."""
    packages: dict[str, list[Path]] = {}
    for name in list(sys.modules):
        if path := _users_file(name):
            packages.setdefault(name.partition(".")[0], []).append(path)
    return packages


@cache
def _users_file(name: str) -> Path | None:
    spec = getattr(sys.modules.get(name), "__spec__", None)
    if not (spec and spec.has_location) or name.partition(".")[0] == "rfbench":
        return None
    path = Path(spec.origin).absolute()
    is_library = _INSTALLED.intersection(path.parts) or path.is_relative_to(_STANDARD_LIBRARY)
    return None if is_library or not path.is_file() else path


def _reached(names: frozenset[str], packages: Mapping[str, list[Path]]) -> set[str]:
    """Those of `names` that are the user's packages, and all that these import in turn."""
    found: set[str] = set()
    while new := (names & packages.keys()) - found:
        found |= new
        names = frozenset().union(*(_imports(_content(path)) for name in new for path in packages[name]))
    return found


@cache
def _imports(source: bytes) -> frozenset[str]:
    names: list[str] = []
    with suppress(SyntaxError, ValueError):  # a compiled module
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.append(node.module)
    return frozenset(name.partition(".")[0] for name in names)


@cache
def _content(path: Path) -> bytes:
    """As it was when this process first saw it, which is the text that it runs."""
    return path.read_bytes()


class Edits:
    """Compares stored digests with the files as they are now, each of which it reads once."""

    def __init__(self) -> None:
        self._digest = cache(_digest_now)

    def since(self, plugin: Plugin, stored: Digests) -> Iterator[str]:
        """A file that is not there is no edit, as it may be on the workers of a cluster alone."""
        for path, digest in stored.items():
            if self._digest(plugin.folder, path) not in (digest, None):
                yield Path(path).name


def _digest_now(folder: str, path: str) -> str | None:
    with suppress(OSError):
        return sha256(Path(os.path.normpath(Path(folder, path))).read_bytes()).hexdigest()
    return None
