"""The entry point, which solves the signals together where it can, and else one by one."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from rfbench.solver.api import driver_for, solved
from rfbench.solver.arguments import inputs
from rfbench.solver.arguments.operators import in_numpy
from rfbench.solver.arguments.request import Options, Request
from rfbench.solver.arguments.span import Span
from rfbench.solver.many import batch
from rfbench.solver.many.threads import borrowed_threads
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import Loss
from rfbench.solver.model.point import Model
from rfbench.solver.model.result import Result
from rfbench.solver.outer.rootfinders import RootFinder
from rfbench.solver.verdict import judge
from rfbench.solver.verdict.evidence import Batch

# A thread's share of signals is small enough for the cache, and for Ctrl-C, which waits for its pivots.
_CHUNK_SIGNALS, _CHUNK_WORK = 200, 2**22
_CHUNKS_PER_THREAD = 4  # at the least, so that the threads end together


def solve_many(
    D: Any,
    Y: ArrayLike,
    sigma: ArrayLike,
    *,
    loss: str | Loss = "ls",
    method: str | RootFinder = "auto",
    **options: Unpack[Options],
) -> list[Result]:
    """`solve` for each column of Y. `sigma` is one number, or one for each.

    The options are those of `solve`. `x0` has a column for each signal, and each signal has the limits to itself.
    """
    ys = inputs.signals("Y", Y, D := in_numpy(D))
    sigmas, starts = inputs.nonnegatives("sigma", sigma, len(ys)), inputs.starts(options.get("x0"), D, len(ys))
    inputs.require_sane_signals("Y", ys)
    first = ys[0] if len(ys) else np.zeros(ys.shape[1:], ys.dtype)
    request = Request(D, [first], loss, options | {"x0": None if starts is None or not len(ys) else starts[0]})
    driver_for(method, request.model.loss)
    inputs.checked_origin(request.model)
    span = Span.of(request.model, request.intercept)
    results: list[Result | None] = [None] * len(ys)
    plain = method == "auto" == options.get("inner", "auto") and starts is None and not options.get("callback")
    if plain and batch.suits(request, len(ys), span):
        results = _in_batches(request, span, ys, sigmas)

    def alone(index: int) -> Result:
        asked = request.model
        request.progress.restart()
        request.x0, asked.D.products = None if starts is None else request.checked_start(starts[index]), 0
        y = request.rows.taken(ys[index].ravel().astype(asked.y.dtype))
        model = Model(asked.D, y, asked.loss, asked.norm, asked.progress)
        return solved(request, model, float(sigmas[index]), method, span)

    return [request.shapes.restored(result or alone(index)) for index, result in enumerate(results)]


def _in_batches(request: Request, span: Span | None, ys: Array, sigmas: Array) -> list[Result | None]:
    """On as many threads as the BLAS has, so that a user's limit on those holds. None for what is not proven."""
    m, n = request.model.D.shape

    def evidence(chunk: slice) -> tuple[Batch, Array]:
        return solver.solve(request.rows.taken(np.ascontiguousarray(ys[chunk], float)).reshape(-1, m), sigmas[chunk])

    # The Gram matrix is made within the limit too, as the BLAS's idle threads would spin on our cores for long after.
    with borrowed_threads() as threads, ThreadPoolExecutor(threads) as executor:
        size = max(min(_CHUNK_WORK // (n * min(m, n)), _CHUNK_SIGNALS, len(ys) // (_CHUNKS_PER_THREAD * threads)), 1)
        chunks = [slice(start, start + size) for start in range(0, len(ys), size)]
        solver = batch.BatchSolver(request, span)
        batches = list(executor.map(evidence, chunks))
    # Only now, as making objects holds the interpreter's lock, for which the threads would wait after every product.
    seconds, results = request.progress.seconds / len(ys), []
    gram_share = n / 2 / len(ys)  # in products
    for chunk, (found, pivots) in zip(chunks, batches, strict=True):
        results += judge.at_sigmas(found, sigmas[chunk], request.tol, seconds, gram_share + pivots, span is not None)
    return results
