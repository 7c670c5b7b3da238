"""Plane waves at a line of sensors. Their directions are sought on a grid that is far finer than the line resolves."""

import numpy as np

from rfbench import Problem
from rfbench.solver.model.arrays import Array
from rfbench.suite.model.problem import Signals

_AMPLITUDE = 4  # of a wave, beside a noise of deviation 1


def build(sensors: int = 32, grid: int = 1800, sources: int = 6, snapshots: int = 1) -> Problem:
    """rfbench."""
    rng = np.random.default_rng(0)

    def steering(sines: Array) -> Array:
        return np.asarray(np.exp(1j * np.pi * np.arange(sensors)[:, None] * sines))

    def complex_normal(rows: int) -> Array:
        return rng.normal(0, 0.5**0.5, (rows, 2 * snapshots)).view(complex)

    D, error = steering(np.linspace(-1, 1, grid, endpoint=False)), complex_normal(sensors)
    Y = steering(rng.uniform(-0.85, 0.85, sources)) @ (_AMPLITUDE * complex_normal(sources)) + error
    return Problem(D, Y[:, 0], noise=error[:, 0]) if snapshots == 1 else Signals(D, Y, noise=error, signals="joint")
