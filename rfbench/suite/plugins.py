"""Loading a Python file by its place, and blaming its failures on the right line."""

import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from types import ModuleType
from typing import Any

from rfbench.solver.model.errors import InputError, InputValueError


class PluginError(InputValueError):
    """A problem's or a root finder's file failed. The message gives the file and line."""


@dataclass(frozen=True)
class Plugin:
    """A file's text, read once: every worker runs the same code, wherever it is and whatever is edited."""

    path: str
    source: bytes

    @classmethod
    def read(cls, path: Path) -> "Plugin":
        try:
            return cls(str(path), path.read_bytes())
        except OSError as error:
            raise PluginError(f"cannot read {path}: {error.strerror}") from error

    @property
    def name(self) -> str:
        return Path(self.path).stem

    @property
    def digest(self) -> str:
        return sha256(self.source).hexdigest()

    def function(self, name: str) -> Callable[..., Any]:
        """Run the file and return its function `name`."""
        module = ModuleType(f"rfbench_plugin_{self.digest[:16]}")
        module.__file__ = self.path
        sys.modules[module.__name__] = module  # dataclasses look their module up
        with self.blamed():
            exec(compile(self.source, self.path, "exec"), module.__dict__)
        found: Callable[..., Any] | None = getattr(module, name, None)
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
            reason = str(error)
            if isinstance(error, SyntaxError) and error.filename == self.path:
                lines, reason = [error.lineno], error.msg
            if not lines:
                raise
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            raise PluginError(f"{self.path}, line {lines[-1]}: {kind}{reason}") from error
