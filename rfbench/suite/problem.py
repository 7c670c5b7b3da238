"""The public face of problems. Pickles name the two types by this module, too."""

import os
from typing import Any

from rfbench.suite.model.problem import Picture, Problem, build_problem, find_problem

__all__ = ["Picture", "Problem", "load_problem"]


def load_problem(name_or_path: str | os.PathLike[str], **params: Any) -> Problem:
    """Build a bundled problem by its name, or the one that a Python file's `build(**params)` returns."""
    return build_problem(find_problem(name_or_path), params)
