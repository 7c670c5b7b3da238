"""Decaying harmonic notes with a fifth of their samples lost, in a redundant frame of windowed cosines."""

import numpy as np

from rfbench import Problem
from rfbench.toolkit import local_cosines, measurement_error, on_arrays, spikes

_SIGNAL = 30  # its spread, beside a noise of deviation 1
_WINDOW, _DECAY, _NOTES, _HARMONICS = 256, 800, 8, 6


def build(n: int = 8192) -> Problem:
    """rfbench."""
    rng, harmonics = np.random.default_rng(0), np.arange(1, _HARMONICS + 1)
    sound = np.zeros(n)
    for start, pitch in zip(rng.integers(n, size=_NOTES), rng.uniform(0.05, 0.2, _NOTES), strict=True):
        t = np.arange(n - start)
        sound[start:] += np.exp(-t / _DECAY) * (np.sin(pitch * np.outer(t, harmonics)) @ (1 / harmonics))
    (synthesis, analysis, weights), kept = local_cosines((n,), _WINDOW), np.flatnonzero(rng.random(n) > 0.2)
    error = measurement_error(sound[kept], 1, 0, 0, 0)
    D = on_arrays((kept.size, weights.size), lambda x: synthesis(x)[kept], lambda w: analysis(spikes(n, kept, w)))
    return Problem(D, _SIGNAL / sound.std() * sound[kept] + error, noise=error)
