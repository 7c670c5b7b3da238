"""MATLAB's default random stream, so that Sparco's problems can be generated rather than stored."""

import math
from functools import cache

import numpy as np

from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError

_R = 3.6541528853610088  # where the ziggurat's tail begins
_LAYERS = 256


def _density(x: float) -> float:
    return math.exp(-0.5 * x * x)


@cache
def _layer_edges() -> Array:
    """X₀ … X₂₅₆: the widths of layers of equal area (Marsaglia and Tsang, 2000)."""
    area = _R * _density(_R) + math.sqrt(math.pi / 2) * math.erfc(_R / math.sqrt(2))
    edges = [area / _density(_R), _R]
    while len(edges) < _LAYERS:
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + _density(edges[-1]))))
    return np.array([0.0, *reversed(edges)])


def _uniform(pairs: Array) -> Array:
    return np.asarray(((pairs[..., 0] >> 5) * 2**26 + (pairs[..., 1] >> 6)) / 2**53)


class MatlabStream:
    """`rand`, `randn` and `randperm` as MATLAB draws them after `rng(seed)`."""

    def __init__(self, seed: int = 0) -> None:
        if not 0 <= seed < 2**32:
            raise InputValueError(f"seed must be between 0 and 2**32 - 1, not {seed}")
        self._twister = np.random.RandomState(seed or 5489)

    def rand(self, count: int) -> Array:
        return _uniform(self._pairs(count))

    def pick(self, k: int, n: int) -> Array:
        """The first k entries of randperm(n), counted from 0."""
        if not 0 <= k <= n:
            raise InputValueError(f"cannot pick {k} of {n} entries")
        return np.argsort(self.rand(n), kind="stable")[:k]

    def randn(self, *shape: int) -> Array:
        """Normal samples, filled in column by column."""
        batches, missing = [np.empty(0)], math.prod(shape)
        while missing:
            batches.append(self._normals(min(missing, 2**16)))
            missing -= batches[-1].size
        return np.concatenate(batches).reshape(shape, order="F")

    def _pairs(self, count: int) -> Array:
        """Every draw uses the twister's 32-bit words two at a time."""
        return self._twister.randint(0, 2**32, (count, 2), dtype=np.uint32).astype(np.int64)

    def _normals(self, count: int) -> Array:
        """The samples that begin in the next `count` pairs. Only the rare slow cases take a Python step."""
        edges, pairs = _layer_edges(), self._pairs(count)
        layer = (pairs[:, 1] >> 24) + 1
        u = (pairs[:, 0] >> 3) * 2**24 + (pairs[:, 1] & 0xFFFFFF)
        r = (u * 2.0**-52 - 1) * edges[layer]
        accepted = np.abs(r) <= edges[layer - 1]
        cursor = 0

        def next_rand() -> float:
            nonlocal cursor
            cursor += 1
            if cursor >= count:
                return float(self.rand(1)[0])
            accepted[cursor] = False  # this pair is spent, so it is no candidate
            return float(_uniform(pairs[cursor]))

        for j in np.flatnonzero(~accepted).tolist():
            if j and j <= cursor:
                continue
            cursor = j
            if layer[j] < _LAYERS:
                low, high = _density(edges[layer[j]]), _density(edges[layer[j] - 1])
                accepted[j] = low + next_rand() * (high - low) < _density(r[j])
                continue
            excess = -math.log(next_rand()) / _R
            while -2 * math.log(next_rand()) <= excess**2:
                excess = -math.log(next_rand()) / _R
            r[j], accepted[j] = math.copysign(_R + excess, r[j]), True
        return np.asarray(r[accepted])
