"""Each shortcut must pay: with it switched off, some kind of problem takes clearly more work to the same answer."""

import math
from functools import cache
from statistics import geometric_mean
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest

from rfbench import Huber, LeastSquares, load_problem, solve, solve_joint
from rfbench.solver.inner import coherence, continuation, loop, round, turns, working_set
from rfbench.solver.inner.engines import block, conjugate, local, newton, splitting
from rfbench.solver.inner.engines.active_set import engine, exchange, huber, quadratic, woodbury
from rfbench.solver.inner.engines.coordinate import engine as coordinate
from rfbench.solver.model.progress import Progress
from rfbench.suite.model.bundled import PROBLEMS
from rfbench.suite.model.problem import model_of, noise_level
from tests.oracles import assert_promise, normal

CLEARLY = 1.1


class Instance(NamedTuple):
    file: str
    params: tuple = ()
    ratio: float | str = "noise"
    delta: float | None = None
    inner: str = "auto"

    def solve(self, **options):
        p, loss = load_problem(PROBLEMS / f"{self.file}.py", **dict(self.params)), self.delta and Huber(self.delta)
        sigma = noise_level(p, loss := loss or LeastSquares(), self.ratio)
        function = solve_joint if p.y.ndim == 2 else solve
        return function(p.D, p.y, sigma, loss=loss, inner=self.inner, **model_of(p), **options)


solved = cache(Instance.solve)

STEPS = Instance("steps", (("n", 2000),))
TRANSFORM = Instance("partial_dct", (("n", 16384), ("noise", 0.01)), 0.5)
SCATTERED = Instance("compare/scattered", (("noise", 0.01),), 0.005)
UNMIXING = Instance("compare/unmixing", (("pixels", 20),), delta=1)
EXACT = Instance("compare/compressible", (("m", 200), ("is_complex", True)), 0)
DEBLUR = Instance("deblur", (("size", 64),), delta=0.01)
DIFFUSION = Instance("watch/diffusion", (("n", 4000),), inner="gradient")
BEADS = Instance("watch/beads", (("side", 36),))

# On badly conditioned columns, the last bit of a sum can double the gradient steps. So there several instances count.
PATCHES = [Instance("compare/patches", (), ratio, 0.05, "gradient") for ratio in (0.05, 0.07, 0.1, 0.15, 0.2, 0.3)]

SHORTCUTS = {
    "a floor under λ": (continuation, "STAGE", 1e-9, SCATTERED),
    "a higher floor for bought columns": (continuation, "_NEAR_BOUGHT", 0, Instance("watch/prony")),
    "short rounds while columns are missing": (round, "_BUDGET_SHARE", math.inf, Instance("watch/tomography", delta=1)),
    "rough rounds at the floor": (round, "_ROUGHLY", 0, SCATTERED),
    "longer rounds on coherent columns": (round, "_COHERENT_STEPS", 2, UNMIXING),
    "leaving a lane that will crawl": (turns, "_FAR", math.inf, EXACT),
    "guessing an operator's support": (coherence, "_NEAR_BEST", math.inf, TRANSFORM),
    "one column of each cluster": (coherence, "_ALIKE", 1.0, STEPS),
    "counting a cluster as one": (coherence, "_SPREAD", math.inf, Instance("calcium", (("n", 4000),))),
    "dropping columns": (working_set, "_MOST_HELD", math.inf, Instance("compare/arrival", (("snapshots", 40),))),
    "storing columns": (block, "_MOST_STORED", 0, STEPS),
    "local columns": (local, "_MOST_OVERLAP", 0, BEADS),
    "leaving weak columns out of a step": (engine, "_CANDIDATE", 0.0, SCATTERED._replace(ratio=0.5, delta=0.02)),
    "an old Gram matrix": (engine, "_RENEWAL", 1e9, Instance("compare/tall", (("m", 20000),), delta=0.5)),
    "Huber's loss as a lasso": (huber, "_SPARE_ROWS", -math.inf, Instance("compare/monomials", (), 0.02, 0.05)),
    "the rows' Gram matrix": (
        woodbury,
        "takes",
        lambda *_: False,
        Instance("compare/digit_views", (("count", 10),), 0.1, 0.05),
    ),
    "damping after a short step": (newton, "_TIGHTENING", 1, Instance("compare/digit_counts", (), 0.1, 0.05)),
    "a gradual fall of λ": (conjugate, "_FALL", 0, TRANSFORM),
    "λ below the best correlation": (conjugate, "_HIGHEST", 1, TRANSFORM._replace(ratio=0.05)),
    "longer steps after timid ones": (conjugate, "_TIMID", 1e9, *PATCHES),
    "steps that grow": (conjugate, "_GROWTH", 1, *PATCHES),
    "restarts on a settled face": (conjugate, "_SETTLED", math.inf, DEBLUR._replace(inner="gradient")),
    "scaling uneven columns": (conjugate, "_UNEVEN", math.inf, DEBLUR),
    "long sweeps": (coordinate, "_SWEEPS", 0.3, Instance("watch/diffusion", (("n", 800),), inner="gradient")),
    "sweeps on the worst clusters": (coordinate, "_FOCUS", 1e-9, DIFFUSION),
    "relaxed splitting": (splitting, "_RELAXATION", 1, EXACT),
    "balanced splitting": (splitting.Splitting, "_balance", lambda *_: None, EXACT._replace(inner="splitting")),
}


@pytest.mark.parametrize("shortcut", SHORTCUTS)
def test_a_shortcut_saves_work(shortcut, monkeypatch):
    owner, name, off, *instances = SHORTCUTS[shortcut]
    results = [solved(instance) for instance in instances]
    monkeypatch.setattr(owner, name, off)
    ratios = []
    for instance, result in zip(instances, results, strict=True):
        without = instance.solve(max_iter=30 * result.iterations)
        assert result.success
        assert not without.success or without.norm1 == pytest.approx(result.norm1, rel=1e-5)
        ratios.append(without.work / result.work)
    assert geometric_mean(ratios) > CLEARLY


def test_rounds_at_a_fixed_lambda_grow_while_they_gain_nothing():
    """That halves the products on 500,000 coefficients of a sound. On small problems chance outweighs it."""
    with mock.patch.object(loop, "at_fixed_multiplier", wraps=loop.at_fixed_multiplier) as fixed:
        assert STEPS._replace(params=(("n", 500),), inner="gradient").solve().success
    assert max(call.args[3] for call in fixed.call_args_list) > 1


def test_exchanges_save_single_pivots(monkeypatch):
    """They take about as many multiplications, but in LAPACK. So those of the kernel are counted."""
    rng, counts, count = np.random.default_rng(0), [], Progress.count
    D, y = normal(rng, 1000, 1500), normal(rng, 1000)

    def counted(progress, multiplications, slowness=1.0):
        counts[-1] += multiplications * (slowness == 1)
        count(progress, multiplications, slowness)

    monkeypatch.setattr(Progress, "count", counted)
    for exchanged in (exchange.exchanged, lambda *_: None):
        monkeypatch.setattr(quadratic.exchange, "exchanged", exchanged)
        counts.append(0.0)
        assert_promise(solve(D, y, 12.0, inner="active-set"), D, y, 12.0)
    assert CLEARLY * counts[0] < counts[1]
