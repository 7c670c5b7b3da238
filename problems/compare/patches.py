"""8×8 patches of one photograph, each on its own, in a dictionary of 256 patches of another."""

import numpy as np

from rfbench import Problem
from rfbench.suite.model.problem import Signals
from rfbench.toolkit import Array, sample_image


def build(count: int = 1) -> Problem:
    """PyWavelets' photographs "camera" and "ascent"."""
    D = _as_columns(sample_image("ascent", 128).reshape(16, 8, 16, 8).swapaxes(1, 2).reshape(256, 64))
    windows = np.lib.stride_tricks.sliding_window_view(sample_image("camera", 128), (8, 8)).reshape(-1, 64)
    Y = _as_columns(np.random.default_rng(0).choice(windows, count, replace=False))
    return Signals(D, Y, signals="each") if count > 1 else Problem(D, Y[:, 0])


def _as_columns(patches: Array) -> Array:
    """Without their means, and of length 1."""
    centred = patches.T - patches.mean(axis=1)
    return np.ascontiguousarray(centred / np.linalg.norm(centred, axis=0))
