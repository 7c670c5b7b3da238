"""Loading a Python file by its place, and blaming its failures on the right line."""

import ast
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from types import ModuleType
from typing import Any

from rfbench.solver.model.errors import InputError, InputValueError


class PluginError(InputValueError):
    """A user's file failed. The message gives the file and line."""


@dataclass(frozen=True)
class Plugin:
    """A file's text, read once: every worker runs the same code, wherever it is and whatever is edited."""

    path: str
    source: bytes
    name: str
    bundled: bool  # known from the start, as a worker may have rfbench in another place
    folder: str  # absolute, as a worker may have another working folder

    @classmethod
    def read(cls, path: Path, bundled_as: str | None = None) -> "Plugin":
        try:
            source = path.read_bytes()
        except OSError as error:
            raise PluginError(f"cannot read {path}: {error.strerror}") from error
        return cls(str(path), source, bundled_as or path.stem, bundled_as is not None, str(path.absolute().parent))

    @cached_property
    def digest(self) -> str:
        return sha256(self.source).hexdigest()

    def parsed(self) -> ast.Module:
        try:
            return ast.parse(self.source, self.path)
        except (SyntaxError, ValueError) as error:
            line = f", line {number}" if (number := getattr(error, "lineno", None)) else ""
            raise PluginError(f"{self.path}{line}: SyntaxError: {getattr(error, 'msg', error)}") from error

    def may_define(self, *names: str) -> bool:
        """Judged from its text, without running it."""
        words = (
            getattr(node, part, None) for node in ast.walk(self.parsed()) for part in ("name", "asname", "id", "value")
        )
        return any(isinstance(word, str) and word in (*names, "*") for word in words)

    def run(self) -> ModuleType:
        module = ModuleType(f"rfbench_plugin_{self.digest[:16]}")
        module.__file__ = self.path
        sys.modules[module.__name__] = module  # dataclasses look their module up
        with self.blamed():
            exec(compile(self.parsed(), self.path, "exec", dont_inherit=True), module.__dict__)
        return module

    def function(self, name: str) -> Callable[..., Any]:
        found: Callable[..., Any] | None = getattr(self.run(), name, None)
        if not callable(found):
            raise PluginError(f"{self.path} must define a function {name}()")
        return found

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Turn an exception that passed through this file into a PluginError."""
        try:
            yield
        except PluginError:
            raise
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == self.path]
            if not lines:
                raise
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            raise PluginError(f"{self.path}, line {lines[-1]}: {kind}{error}") from error


@contextmanager
def blamed(*parts: str | Plugin) -> Iterator[None]:
    """`Plugin.blamed` for those that are files."""
    with ExitStack() as stack:
        for part in parts:
            if isinstance(part, Plugin):
                stack.enter_context(part.blamed())
        yield
