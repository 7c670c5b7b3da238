"""Timing the solvers in turn, and judging every answer by a misfit and a norm computed here."""

import math
import os
import platform
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from importlib import metadata
from statistics import median
from typing import Any

import numpy as np
from threadpoolctl import threadpool_info

from rfbench.benchmark.accuracy import PATIENCE, norm_of, trace_spgl1
from rfbench.benchmark.calling import error_of, silence
from rfbench.benchmark.cases import Case
from rfbench.benchmark.peers import PEERS, Task, Timed
from rfbench.solver.api import solve, solve_joint
from rfbench.solver.many.solve import solve_many
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import LOSSES
from rfbench.solver.model.maps import is_sparse
from rfbench.suite.grid import PAPER_TOL
from rfbench.suite.judging.task import Skipped
from rfbench.suite.model.problem import Problem, noise_level

_SOLVERS: dict[str, Any] = {"one": solve, "joint": solve_joint, "each": solve_many}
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
        each = case.signals == "each"
        sigma = noise_level(Problem(D, y[:, 0]) if each else problem, loss, ratio)
        ours = partial(_SOLVERS[case.signals], D, y, sigma, loss=loss, method=case.method, tol=tol)
        results = ours() if each else [ours()]
        x = np.column_stack([result.x for result in results]) if each else results[0].x
        least = sum(result.lower_bound for result in results) if loss.convex else None
        product = median(_timed(lambda: adjoint(y))[0] for _ in range(5))
        task = Task(D, y, sigma, loss, float(np.abs(adjoint(y - D @ x)).max()), least, each)
        failed = next((f"ours ended {result.status}" for result in results if not result.success), None)
        for peer in case.peers:
            row = {"case": case.name, "sigma_ratio": ratio, "peer": peer, "status": failed or "ok"}
            yield row | _against(task, ours, x, peer, product)


def products_by_accuracy(case: Case) -> Iterator[dict[str, Any]]:
    """For least squares: a row for each of our tolerances, and one for each time that spgl1's error fell."""
    problem, loss = case.build(), LOSSES[case.loss]()
    task = Task(problem.D, problem.y, noise_level(problem, loss, case.ratios[-1]), loss, 0.0, None)
    least = solve(task.D, task.y, task.sigma, tol=_REFERENCE_TOL).lower_bound
    assert least
    with silence():
        trace = trace_spgl1(task.D, task.y, task.sigma, least, _REFERENCE_TOL, PATIENCE)
    for tol in _TOLERANCES:
        result = solve(task.D, task.y, task.sigma, tol=tol)
        error, needed = error_of(*_judged(task, result.x), least), trace.products_for(tol)
        ours = {"solver": "rfbench", "tol": tol, "products": result.matvecs, "error": error}
        yield {"case": case.name, **ours, "peer_products": needed}
    for products, error in zip(trace.products, trace.errors, strict=True):
        yield {"case": case.name, "solver": "spgl1", "products": products, "error": error}


def _against(task: Task, ours: Timed, our_x: Array, peer: str, product: float) -> dict[str, Any]:
    try:
        with silence():
            our_seconds, peer_seconds, x = _in_turn(ours, PEERS[peer](task), rest=peer in ("celer", "lars", "spams"))
        theirs = _judged(task, x)
    except (ImportError, Skipped):
        return {"status": "not installed"}
    except Exception as error:
        return {"status": f"crashed: {type(error).__name__}: {error}"[:100]}
    mine = _judged(task, our_x)
    # Without a certificate, the lower of the two norms is the best that is known.
    least = min(mine[1], theirs[1]) if task.least is None else task.least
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
    return {**times, **quality, "speedup": peer_seconds / our_seconds}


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
    """ρ/σ and ‖x‖₁. Of signals that are solved each on its own, the worst misfit and the sum of the norms."""
    r = task.y - task.D @ (x := x.toarray() if is_sparse(x) else x)  # type: ignore[attr-defined]
    misfit = max(map(task.loss.value, r.T if task.each else [r.ravel()])) / task.sigma
    norm = norm_of(x.ravel() if task.each else x)
    if not math.isfinite(misfit + norm):
        raise ArithmeticError("the answer is not finite")
    return misfit, norm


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
