"""What a cell was measured on: the instance, the processor and the day."""

import platform
import re
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache, lru_cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from rfbench.suite.model.problem import Problem
from rfbench.suite.model.record import Measured

# Of each number that stands for an instance. Another processor may round the rest otherwise.
_DIGITS, _SINGLE_DIGITS = 7, 3


def machine_and_date() -> Measured:
    return Measured(versions=_versions(), processor=_processor(), run_date=datetime.now(UTC).date().isoformat())


@cache
def _versions() -> dict[str, str]:
    from importlib import metadata

    return {"python": platform.python_version()} | {
        name: metadata.version(name) for name in ("rfbench", "numpy", "scipy")
    }


@cache
def _processor() -> str:
    """On Linux, `platform` knows only the architecture."""
    with suppress(OSError):
        if found := re.search(r"^model name\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.MULTILINE):
            return found[1]
    return platform.processor() or platform.machine()


@lru_cache(maxsize=1)
def instance_digest(problem: Problem) -> str:
    """Of a fixed random projection of each of its parts. That takes one product with D, which may be an operator."""
    from rfbench.suite.judging.counting import Tally, counted  # which loads SciPy's operators

    D = counted(problem.D, Tally())
    product = D.matvec(_probe(D.shape[1]).astype(np.result_type(D.dtype, problem.y.dtype, np.float32)))
    # The noise is added to y, as alone it may be nothing but rounding.
    numbers = [_projected(problem.y) + _projected(problem.noise)]
    numbers += map(_projected, (product, problem.y, problem.x_true, problem.weights, problem.nonneg))
    numbers += [] if problem.yerr is None else [_projected(problem.yerr)]  # so that other digests stay as they were
    is_single = any(dtype in (np.float32, np.complex64) for dtype in (D.dtype, problem.y.dtype))
    rounded = [f"{number:.{_SINGLE_DIGITS if is_single else _DIGITS}g}" for number in numbers]
    exact = [D.shape, np.asarray(problem.groups).tolist(), bool(problem.intercept)]
    return sha256(repr([*rounded, *exact]).encode()).hexdigest()[:16]


def _projected(part: Any) -> float:
    values = np.ravel(0.0 if part is None else part)
    total = complex(_probe(values.size) @ values)
    return total.real + total.imag / 2


def _probe(size: int) -> Any:
    """From the one stream that NumPy promises never to change."""
    return np.random.RandomState(0).standard_normal(size)
