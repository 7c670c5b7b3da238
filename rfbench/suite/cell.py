"""A cell is one solve of an experiment's grid. Solving it gives a record, which is plain JSON data."""

import json
import math
import platform
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from rfbench.solver.api import solve
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.losses import LOSSES, Loss
from rfbench.solver.model.result import Result
from rfbench.solver.outer.rootfinders import Psi, RootFinder
from rfbench.suite.bundled import SOLVER
from rfbench.suite.plugins import Plugin
from rfbench.suite.problem import Problem, build_problem, is_bundled, problem_name

Record = dict[str, Any]

FORMAT = 1
FAILURES = ("error", "timeout", "lost")  # the statuses of a cell that gave no result
_OUTCOMES = ("rho_r", "x_norm1", "nnz", "iter", "matvecs", "seconds", "lower_bound", "recovery_error")
_SIZES = ("m", "n", "rho_y", "sigma")


@cache
def code_digest() -> str:
    """Of the code that decides a record's numbers, so that an upgrade does not resume on older results."""
    files = sorted([*SOLVER.rglob("*.py"), *Path(__file__).parent.glob("*.py")])
    return sha256(b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in files)).hexdigest()[:16]


@cache
def versions() -> dict[str, str]:
    from importlib import metadata

    return {"python": platform.python_version()} | {
        name: metadata.version(name) for name in ("rfbench", "numpy", "scipy")
    }


@dataclass(frozen=True)
class Cell:
    problem: Plugin
    params: Mapping[str, Any]
    seed: int | None  # None if the problem takes none
    loss: str
    loss_params: Mapping[str, float]
    sigma_ratio: float | str  # or "noise", for σ = ρ(problem.noise)
    method: str | Plugin
    inner: str
    tol: float | None
    max_iter: int | None
    timeout: float | None
    code: str = field(default_factory=code_digest)

    def settings(self) -> Record:
        """All that decides the outcome."""
        plugins = [plugin for plugin in (self.problem, self.method) if isinstance(plugin, Plugin)]
        return {
            "problem": problem_name(self.problem),
            "bundled": is_bundled(self.problem),
            "params": dict(self.params),
            "seed": self.seed,
            "loss": self.loss,
            "loss_params": dict(self.loss_params),
            "sigma_ratio": self.sigma_ratio,
            "method": method_name(self.method),
            "inner": self.inner,
            "tol": self.tol,
            "max_iter": self.max_iter,
            "timeout": self.timeout,
            "digests": [self.code, *(plugin.digest for plugin in plugins)],
        }

    @property
    def key(self) -> str:
        return sha256(json.dumps(self.settings(), sort_keys=True).encode()).hexdigest()[:24]

    def record(self, status: str, message: str, **outcome: Any) -> Record:
        blank: Record = {**dict.fromkeys(_OUTCOMES + _SIZES), "history": []}
        heading = {"format": FORMAT, "key": self.key, **self.settings(), "status": status, "message": message}
        return heading | blank | outcome | {"versions": versions()}


def method_name(method: str | Plugin) -> str:
    return method if isinstance(method, str) else method.name


def as_method(method: str | Plugin) -> str | RootFinder:
    """What `solve` takes for a method's name or file."""
    if isinstance(method, str):
        return method
    find_root = method.function("find_root")

    def blamed(psi: Psi) -> None:
        with method.blamed():
            find_root(psi)

    return blamed


def solve_cell(cell: Cell) -> Record:
    if cell.code != code_digest():
        raise InputValueError("this worker runs another version of rfbench")
    seed = {} if cell.seed is None else {"seed": cell.seed}
    problem = _built(cell.problem, json.dumps({**cell.params, **seed}))
    loss = LOSSES[cell.loss](**cell.loss_params)
    rho_y, sigma = misfit(loss, problem.y), noise_level(problem, loss, cell.sigma_ratio)
    options: dict[str, Any] = {"inner": cell.inner, "tol": cell.tol, "max_iter": cell.max_iter}
    with cell.problem.blamed():  # for what its operator raises
        result = solve(problem.D, problem.y, sigma, loss=loss, method=as_method(cell.method), **options)
    return cell.record(
        result.status,
        result.message,
        **outcome(result),
        recovery_error=_recovery_error(problem, result),
        m=problem.y.size,
        n=result.x.size,
        rho_y=rho_y,
        sigma=sigma,
        history=[[step.tau, step.rho] for step in result.history],
    )


def outcome(result: Result) -> Record:
    """A result under the column names of Table III."""
    bound = result.lower_bound
    return {
        "rho_r": result.rho,
        "x_norm1": result.norm1,
        "nnz": result.nnz,
        "iter": result.iterations,
        "matvecs": result.matvecs,
        "seconds": result.seconds,
        "lower_bound": bound if bound is not None and math.isfinite(bound) else None,
    }


def misfit(loss: Loss, r: Any) -> float:
    """ρ(r) for a vector of any shape and type."""
    r = np.ravel(r)
    if not np.isfinite(r).all():
        raise InputValueError("y contains NaN or inf")
    return float(loss.value(r.astype(np.result_type(r, float))))


def noise_level(problem: Problem, loss: Loss, ratio: float | str) -> float:
    if not isinstance(ratio, str):
        return ratio * misfit(loss, problem.y)
    if problem.noise is None:
        raise InputValueError('the ratio "noise" needs a problem that gives its noise')
    return misfit(loss, problem.noise)


@lru_cache(maxsize=1)  # the cells of one instance follow each other
def _built(plugin: Plugin, params: str) -> Problem:
    return build_problem(plugin, json.loads(params))


def _recovery_error(problem: Problem, result: Result) -> float | None:
    if problem.x_true is None or not np.any(problem.x_true):
        return None
    x_true = np.ravel(problem.x_true)
    if x_true.size != result.x.size or not np.isfinite(x_true).all():
        raise InputValueError(f"x_true must have {result.x.size} finite entries, one for each column of D")
    return float(np.linalg.norm(result.x.ravel() - x_true) / np.linalg.norm(x_true))
