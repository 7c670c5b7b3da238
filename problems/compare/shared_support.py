"""Several noisy signals with one support, under a Gaussian matrix with five columns to a row."""

import numpy as np

from rfbench.suite.model.problem import Signals


def build(m: int = 200, k: int = 40, count: int = 10, noise: float = 0.01) -> Signals:
    """rfbench. noise is relative to the spread of DX."""
    rng = np.random.default_rng(0)
    D = rng.standard_normal((m, 5 * m))
    Y = D[:, :k] @ rng.standard_normal((k, count))
    return Signals(D, Y + noise * Y.std() * rng.standard_normal(Y.shape), signals="joint")
