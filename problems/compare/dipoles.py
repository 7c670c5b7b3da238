"""Electric dipoles in a ball, seen over time from sensors on its upper half. A place's three axes are a group."""

import numpy as np

from rfbench.solver.model.arrays import Array
from rfbench.suite.model.problem import Signals

_SOURCES = 8
_SIGNAL = 10  # its spread, beside a noise of deviation 1


def build(sensors: int = 120, places: int = 1000, times: int = 30) -> Signals:
    """rfbench."""
    rng = np.random.default_rng(0)

    def on_upper_half(count: int) -> Array:
        points = rng.standard_normal((count, 3))
        points[:, 2] = np.abs(points[:, 2])
        return np.asarray(points / np.linalg.norm(points, axis=1)[:, None])

    rays = on_upper_half(sensors)[:, None] - rng.uniform(0.5, 0.8, (places, 1)) * on_upper_half(places)
    fields = rays / np.linalg.norm(rays, axis=2)[..., None] ** 3
    D = (fields / np.linalg.norm(fields, axis=(0, 2))[:, None]).reshape(sensors, -1)
    moments = rng.standard_normal((_SOURCES, 3, 1)) * rng.standard_normal((_SOURCES, 1, times))
    clean, error = D[:, : 3 * _SOURCES] @ moments.reshape(-1, times), rng.standard_normal((sensors, times))
    Y = _SIGNAL / clean.std() * clean + error
    return Signals(D, Y, noise=error, groups=np.arange(places).repeat(3), signals="joint")
