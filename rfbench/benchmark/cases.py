"""The benchmark's work: which problems, under which loss, against which peers."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from rfbench.suite.problem import Problem, load_problem

_PAPER = ("cos-spike", "gauss-en", "jitter")
_NOISE = 0.01  # relative to the size of Dx


@dataclass(frozen=True)
class Case:
    name: str
    build: Callable[[], Problem]
    loss: str
    peers: tuple[str, ...]
    method: str = "auto"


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
        # LARS takes a step for each change of the support, so it gets only the smaller sizes.
        peers = ("spgl1", "celer", "lars") if m <= 500 else ("spgl1", "celer") if m <= 1000 else ("spgl1",)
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


def _robust(loss: str, peer: str, full: bool) -> Iterator[Case]:
    for name in _PAPER if full else _PAPER[1:]:
        yield Case(name, partial(load_problem, name), loss, (peer,))


def _inner(full: bool) -> Iterator[Case]:
    """The tuned inner solver against the paper's, under the same root finder."""
    for name, loss in itertools.product(_PAPER, ("ls", "huber")):
        yield Case(f"{name}, {loss}", partial(load_problem, name), loss, ("illinois-spg",), "illinois")


SUITES: dict[str, Callable[[bool], Iterator[Case]]] = {
    "dense": _dense,
    "operator": _operators,
    "sparse": _sparse,
    "huber": partial(_robust, "huber", "cvxpy"),
    "student": partial(_robust, "student", "illinois-spg"),
    "inner": _inner,
}
