"""Planted problems that are hard for gradient steps: a large support, or columns that are nearly parallel."""

from functools import partial
from typing import Any

import numpy as np
from scipy import signal, sparse

from rfbench.solver.model.arrays import Array, spread
from rfbench.suite.model.problem import Problem
from rfbench.toolkit import on_arrays

_WORDS_IN_ROW = 60
_ZOOM, _BLUR = 4, 1.3  # sources to a pixel, along each side; and the blur's deviation in pixels


def words(m: int, share: float) -> Problem:
    """Texts whose words follow Zipf's law. σ is only a `share` of the noise, so that rare words must fit the rest."""
    rng, n = np.random.default_rng(1), 6 * m
    chances = 1 / np.arange(1, n + 1)
    places = np.arange(m).repeat(_WORDS_IN_ROW), rng.choice(n, _WORDS_IN_ROW * m, p=chances / chances.sum())
    D = sparse.csc_array((np.ones(_WORDS_IN_ROW * m), places), (m, n)).log1p()
    problem = _noisy(rng, D, np.pad(_spikes(rng, m, m // 25), (0, n - m)), 3)
    return Problem(D, problem.y, problem.x_true, share * np.asarray(problem.noise))


def network(side: int) -> Problem:
    """Flows along the edges of a square grid, from what each node gains or loses."""
    rng, eye = np.random.default_rng(5), sparse.eye_array(side)
    path = sparse.eye_array(side, side - 1) - sparse.eye_array(side, side - 1, k=-1)
    D = sparse.hstack([sparse.kron(path, eye), sparse.kron(eye, path)], format="csc")
    supply, noise = _spikes(rng, side**2, side), 0.02 * rng.standard_normal(side**2)
    return Problem(D, supply - supply.mean() + noise, noise=noise)


def markers(m: int, n: int) -> Problem:
    """Each column resembles the last, as genetic markers do."""
    rng = np.random.default_rng(7)
    D = np.asfortranarray(signal.lfilter([1], [1, -0.9], rng.standard_normal((m, n))))
    return _noisy(rng, D, _spikes(rng, n, m // 3), 10)


def tall(m: int, n: int) -> Problem:
    """Many rows of a few features, which share a factor."""
    rng = np.random.default_rng(6)
    return _noisy(rng, rng.standard_normal((m, n)) + rng.standard_normal((m, 1)), _spikes(rng, n, n // 3), 3)


def steps(n: int) -> Problem:
    """Change points: y is a noisy staircase, and x has its jumps."""
    rng, D = np.random.default_rng(2), _decay(n, 1.0)
    noise, x = 0.5 * rng.standard_normal(n), _spikes(rng, n, n // 200)
    return Problem(D, D @ x + noise, x, noise)


def calcium(n: int) -> Problem:
    """A neuron's spikes, seen through the slow decay of a dye."""
    rng = np.random.default_rng(4)
    return _noisy(rng, _decay(n, 0.99), np.abs(_spikes(rng, n, n // 50)), 5)


def microscopy(pixels: int) -> Problem:
    """Point sources on a grid that is finer than the camera's, seen through a Gaussian blur."""
    rng, side = np.random.default_rng(3), _ZOOM * pixels
    B = np.exp(-0.5 * ((np.arange(pixels)[:, None] - np.arange(side) / _ZOOM) / _BLUR) ** 2)
    D = on_arrays(
        (pixels**2, side**2), lambda x: B @ x.reshape(side, side) @ B.T, lambda w: B.T @ w.reshape(pixels, pixels) @ B
    )
    return _noisy(rng, D, np.abs(_spikes(rng, side**2, pixels**2 // 29)), 10)


def _decay(n: int, factor: float) -> Any:
    filtered = partial(signal.lfilter, [1], [1, -factor])
    return on_arrays((n, n), filtered, lambda w: filtered(w[::-1])[::-1])


def _spikes(rng: np.random.Generator, n: int, count: int) -> Array:
    return spread(rng.standard_normal(count), rng.choice(n, count, replace=False), n)


def _noisy(rng: np.random.Generator, D: Any, x: Array, signal_to_noise: float) -> Problem:
    clean = D @ x
    noise = clean.std() / signal_to_noise * rng.standard_normal(clean.size)
    return Problem(D, clean + noise, x, noise)
