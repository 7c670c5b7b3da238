"""Timing the solvers in turn, and judging every answer by a misfit and a norm computed here."""

import logging
import math
import os
import platform
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import metadata
from statistics import median
from typing import Any

import numpy as np
from threadpoolctl import threadpool_info

from rfbench.benchmark.accuracy import PATIENCE, error_of, trace_spgl1
from rfbench.benchmark.cases import Case
from rfbench.benchmark.peers import PEERS, Task, Timed
from rfbench.solver.api import solve
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import LOSSES
from rfbench.solver.model.result import Result
from rfbench.suite.cell import noise_level
from rfbench.suite.config import PAPER_TOL

_TURNS = 7  # at most; fewer once a pair has had its time
_SECONDS = 1.0
_TOLERANCES, _REFERENCE_TOL = (1e-2, 1e-3, 1e-4, 1e-6), 1e-8
_SETTLE = 0.15  # seconds for another BLAS's threads to stop spinning, which would slow the next solver


def measure(case: Case) -> Iterator[dict[str, Any]]:
    """A row for each σ and peer."""
    try:
        problem = case.build()
    except ImportError:
        yield from ({"case": case.name, "peer": peer, "status": "data not installed"} for peer in case.peers)
        return
    D, y, loss = problem.D, problem.y, LOSSES[case.loss](**case.loss_params)
    tol, adjoint = None if case.method == "auto" else PAPER_TOL, D.rmatvec if hasattr(D, "rmatvec") else D.T.dot
    for ratio in case.ratios:
        sigma = noise_level(problem, loss, ratio)

        def ours(sigma: float = sigma) -> Result:
            return solve(D, y, sigma, loss=loss, method=case.method, tol=tol)

        result = ours()
        product = median(_timed(lambda: adjoint(y))[0] for _ in range(5))
        task = Task(D, y, sigma, loss, float(np.abs(adjoint(y - D @ result.x)).max()), result.lower_bound)
        for peer in case.peers:
            row = {"case": case.name, "sigma_ratio": ratio, "peer": peer}
            yield row | _against(task, lambda: ours().x, result, peer, product)


def products_by_accuracy(case: Case) -> Iterator[dict[str, Any]]:
    """For least squares: a row for each of our tolerances, and one for each time that spgl1's error fell."""
    problem, loss = case.build(), LOSSES[case.loss]()
    task = Task(problem.D, problem.y, noise_level(problem, loss, case.ratios[-1]), loss, 0.0, None)
    least = solve(task.D, task.y, task.sigma, tol=_REFERENCE_TOL).lower_bound
    assert least
    with _silence():
        trace = trace_spgl1(task.D, task.y, task.sigma, least, _REFERENCE_TOL, PATIENCE)
    for tol in _TOLERANCES:
        result = solve(task.D, task.y, task.sigma, tol=tol)
        error, needed = error_of(*_judged(task, result.x), least), trace.products_for(tol)
        ours = {"solver": "rfbench", "tol": tol, "products": result.matvecs, "error": error}
        yield {"case": case.name, **ours, "peer_products": needed}
    for products, error in zip(trace.products, trace.errors, strict=True):
        yield {"case": case.name, "solver": "spgl1", "products": products, "error": error}


def _against(task: Task, ours: Timed, result: Result, peer: str, product: float) -> dict[str, Any]:
    try:
        with _silence():
            our_seconds, peer_seconds, x = _in_turn(ours, PEERS[peer](task), rest=peer in ("celer", "lars", "spams"))
        theirs = _judged(task, x)
    except ImportError:
        return {"status": "not installed"}
    except Exception as error:
        return {"status": f"crashed: {type(error).__name__}: {error}"[:100]}
    mine = _judged(task, result.x)
    # Without a certificate, the lower of the two norms is the best that is known.
    least = min(mine[1], theirs[1]) if result.lower_bound is None else result.lower_bound
    row = {"status": "ok" if result.success else f"ours ended {result.status}"}
    times = {"our_seconds": our_seconds, "peer_seconds": peer_seconds, "our_products": our_seconds / product}
    quality = {
        f"{side}_{name}": value
        for side, (misfit, norm) in {"our": mine, "peer": theirs}.items()
        for name, value in {
            "misfit": misfit,
            "norm": norm,
            "error": error_of(misfit, norm, least),
        }.items()
    }
    return {**row, **times, **quality, "speedup": peer_seconds / our_seconds}


def _in_turn(ours: Timed, theirs: Timed, rest: bool) -> tuple[float, float, Array]:
    """The median times, and the peer's answer."""
    our_times, peer_times, began = [], [], time.perf_counter()
    for _ in range(_TURNS):
        our_times.append(_timed(ours)[0])
        time.sleep(rest * _SETTLE)
        seconds, x = _timed(theirs)
        peer_times.append(seconds)
        time.sleep(rest * _SETTLE)
        if time.perf_counter() - began > _SECONDS:
            break
    return median(our_times), median(peer_times), x


def _timed(call: Timed) -> tuple[float, Array]:
    began = time.perf_counter()
    x = call()
    return time.perf_counter() - began, x


def _judged(task: Task, x: Array) -> tuple[float, float]:
    """ρ/σ and ‖x‖₁."""
    misfit, norm = task.loss.value(task.y - task.D @ x) / task.sigma, float(np.abs(x).sum())
    if not math.isfinite(misfit + norm):
        raise ArithmeticError("the answer is not finite")
    return misfit, norm


@contextmanager
def _silence() -> Iterator[None]:
    """A peer's complaints show in its error anyway."""
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(logging.NOTSET)


def setup() -> str:
    """The hardware and the versions."""
    versions = [f"Python {platform.python_version()}"]
    for name in ("numpy", "scipy", "numba", "spgl1", "spams-bin", "celer", "scikit-learn", "cvxpy", "clarabel"):
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{name} {metadata.version(name)}")
    pools = (pool for pool in threadpool_info() if pool["user_api"] == "blas")
    blas = {f"{pool['internal_api']} ({pool.get('architecture')}, {pool['num_threads']} threads)" for pool in pools}
    machine = [f"{platform.system()} {platform.machine()}", f"{os.cpu_count()} cores", *sorted(blas)]
    return f"{', '.join(machine)}; {', '.join(versions)}"
