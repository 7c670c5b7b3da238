"""The benchmark's work: which problems, under which loss, against which peers."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache, partial
from importlib import import_module
from typing import Any, Literal

import numpy as np

from rfbench.suite.grid import PAPER_RATIOS
from rfbench.suite.problem import Problem, load_problem

_PAPER = ("cos-spike", "gauss-en", "jitter")
MATCHED = "spgl1-matched"  # spgl1, stopped once it is as accurate as we promise to be
_NOISE = 0.01  # relative to the size of Dx


@dataclass(frozen=True)
class Case:
    name: str
    build: Callable[[], Problem]
    loss: str
    peers: tuple[str, ...]
    method: str = "auto"
    ratios: tuple[float | str, ...] = PAPER_RATIOS  # σ/ρ(y), or "noise"
    loss_params: Mapping[str, float] = field(default_factory=dict)
    signals: Literal["one", "joint", "each"] = "one"  # in y's columns. Those solved each on its own have one length


@lru_cache(maxsize=1)
def _gaussian(m: int) -> Any:
    return np.random.default_rng(0).standard_normal((m, 5 * m))


@lru_cache(maxsize=1)
def _scattered(m: int) -> Any:
    """Ten Gaussian entries in each of 10·m columns."""
    from scipy import sparse

    rng, n = np.random.default_rng(0), 10 * m
    places = rng.integers(m, size=10 * n), np.repeat(np.arange(n), 10)
    return sparse.csr_matrix((rng.standard_normal(10 * n), places), shape=(m, n))


def _planted(matrix: Callable[[int], Any], m: int, k: int, noise: float) -> Problem:
    D, rng = matrix(m), np.random.default_rng([m, k])
    x = np.zeros(D.shape[1])
    x[rng.choice(x.size, k, replace=False)] = rng.standard_normal(k)
    y = D @ x
    return Problem(D, y + noise * np.linalg.norm(y) / np.sqrt(m) * rng.standard_normal(m), x)


def _name(shape: str, k: int, noise: float) -> str:
    return f"{shape}, k={k}{', noisy' if noise else ''}"


def _dense(full: bool) -> Iterator[Case]:
    for m, share, noise in itertools.product((200, 500, 1000, 2000) if full else (200, 500), (50, 10, 5), (0, _NOISE)):
        # SPAMS and LARS take a step for each change of the support, so they get only the smaller sizes.
        peers = ("spgl1", "spams", "celer", "lars")[: 4 if m <= 500 else 3 if m <= 1000 else 1]
        build = partial(_planted, _gaussian, m, m // share, noise)
        yield Case(_name(f"{m}×{5 * m}", m // share, noise), build, "ls", peers)


def _operators(full: bool) -> Iterator[Case]:
    yield Case("cos-spike", partial(load_problem, "cos-spike"), "ls", ("spgl1",))
    for power, noise in itertools.product((14, 17, 20) if full else (14,), (0, _NOISE)):
        build = partial(load_problem, "partial-dct", n=2**power, noise=noise)
        yield Case(_name(f"partial DCT 2^{power}", 2**power // 80, noise), build, "ls", ("spgl1",))


def _sparse(full: bool) -> Iterator[Case]:
    m = 20_000 if full else 2000
    for noise in (0, _NOISE):
        build = partial(_planted, _scattered, m, m // 50, noise)
        yield Case(_name(f"{m}×{10 * m}", m // 50, noise), build, "ls", ("spgl1",))


def _lazy(module: str, name: str, *arguments: Any) -> Callable[[], Problem]:
    """Its libraries load only when it is built."""
    return lambda: getattr(import_module(f"rfbench.benchmark.{module}"), name)(*arguments)


_real, _family = partial(_lazy, "real"), partial(_lazy, "families")


def _large_support(full: bool) -> Iterator[Case]:
    builds = {
        "words, 2000×12000": _family("words", 2000, 0.8),
        "network, 3600×7080": _family("network", 60),
        "words, 8000×48000": _family("words", 8000, 0.5),
        "words, 20000×120000": _family("words", 20_000, 0.8),
        "markers, 3000×20000": _family("markers", 3000, 20_000),
        "tall, 200000×200": _family("tall", 200_000, 200),
    }
    for name, build in itertools.islice(builds.items(), None if full else 2):
        yield Case(name, build, "ls", ("celer",), ratios=("noise",))


def _parallel_columns(full: bool) -> Iterator[Case]:
    """celer needs D as an array, so it gets only the smaller size of each."""
    sizes = {"steps": (2000, 20_000), "microscopy": (24, 48), "calcium": (4000, 50_000)}
    for name, (small, large) in sizes.items():
        yield Case(f"{name}, size {small}", _family(name, small), "ls", ("celer",), ratios=("noise",))
        if full:
            yield Case(f"{name}, size {large}", _family(name, large), "ls", (MATCHED,), ratios=("noise",))


def _regression(full: bool) -> Iterator[Case]:
    """Each at a σ that takes a few columns, and at one that takes about half as many as there are rows."""
    matrices = {
        "image patch, 64×256": (_real("patch"), (0.3, 0.05)),
        "wine, degree 4, 178×2380": (_real("polynomial", "wine", 4), (0.2, 0.03)),
        "diabetes, degree 5, 442×3003": (_real("polynomial", "diabetes", 5), (0.28, 0.12)),
        "breast cancer, degree 3, 569×5456": (_real("polynomial", "breast_cancer", 3), (0.25, 0.1)),
        "digits, sparse, 600×2145": (_real("digit_counts"), (0.4, 0.1)),
    }
    for name, (build, ratios) in itertools.islice(matrices.items(), None if full else 2):
        yield Case(name, build, "ls", (MATCHED, "spams"), ratios=ratios)


def _robust_regression(full: bool) -> Iterator[Case]:
    """δ is about a tenth of the target's spread."""
    matrices = {"wine, degree 4": ("wine", 4, 0.05), "diabetes, degree 4": ("diabetes", 4, 10.0)}
    for name, (data, degree, delta) in itertools.islice(matrices.items(), None if full else 1):
        yield Case(
            name, _real("polynomial", data, degree), "huber", ("cvxpy",), ratios=(0.1,), loss_params={"delta": delta}
        )


def _imaging(full: bool) -> Iterator[Case]:
    builds = {
        "inpainting": _real("inpainting"),
        "mri": _real("bundled", "mri", 0.01, {}),
        "deblurring": _real("bundled", "deblur", 0.005, {}),
        "deconvolution": _real("bundled", "seismic", 0.01, {"traces": 16, "samples": 512}),
    }
    for name, build in itertools.islice(builds.items(), None if full else 2):
        yield Case(name, build, "ls", ("spgl1", MATCHED), ratios=("noise",))


def _planted_signals(m: int, k: int, count: int) -> Problem:
    D, rng = _gaussian(m), np.random.default_rng([m, k])
    Y = D[:, :k] @ rng.standard_normal((k, count))
    return Problem(D, Y + _NOISE * Y.std() * rng.standard_normal(Y.shape))


def _joint(full: bool) -> Iterator[Case]:
    builds: dict[str, Callable[[], Problem]] = {
        "digits, 64×1000, 20 signals": _real("digit_views", 20),
        "200×1000, k=40, 10 signals": partial(_planted_signals, 200, 40, 10),
    }
    for name, build in builds.items():
        yield Case(name, build, "ls", (MATCHED,), ratios=(0.3, 0.1) if full else (0.3,), signals="joint")


def _patches(full: bool) -> Iterator[Case]:
    for ratio in (0.7, 0.4, 0.1):
        yield Case(
            f"3000 patches, 64×256, σ={ratio}",
            _real("patches", 3000),
            "ls",
            ("spams",),
            ratios=(ratio,),
            signals="each",
        )


def _robust(loss: str, peer: str, full: bool) -> Iterator[Case]:
    for name in _PAPER if full else _PAPER[1:]:
        yield Case(name, partial(load_problem, name), loss, (peer,))


def _inner(full: bool) -> Iterator[Case]:
    """Our inner solver against the paper's, under the same root finder."""
    for name, loss in itertools.product(_PAPER, ("ls", "huber")):
        yield Case(f"{name}, {loss}", partial(load_problem, name), loss, ("illinois-spg",), "illinois")


SUITES: dict[str, Callable[[bool], Iterator[Case]]] = {
    "dense": _dense,
    "operator": _operators,
    "sparse": _sparse,
    "large-support": _large_support,
    "parallel-columns": _parallel_columns,
    "regression": _regression,
    "robust-regression": _robust_regression,
    "imaging": _imaging,
    "joint": _joint,
    "patches": _patches,
    "huber": partial(_robust, "huber", "cvxpy"),
    "student": partial(_robust, "student", "illinois-spg"),
    "inner": _inner,
}
