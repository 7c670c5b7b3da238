"""The cheapest flows along the edges of a square grid, from what each node gains or loses."""

import numpy as np
from scipy import sparse

from rfbench import Problem
from rfbench.toolkit import measurement_error, spikes


def build(
    side: int = 16, noise: float = 0.02, outliers: float = 0.0, outlier_size: float = 5.0, seed: int = 0
) -> Problem:
    """rfbench. As many nodes as lie along a side have a standard normal supply; noise is a standard deviation."""
    if side < 2:
        raise ValueError(f"side must be at least 2, not {side}")
    rng, eye = np.random.default_rng(seed), sparse.eye_array(side)
    path = sparse.eye_array(side, side - 1) - sparse.eye_array(side, side - 1, k=-1)
    D = sparse.hstack([sparse.kron(path, eye), sparse.kron(eye, path)], format="csc")
    supply = spikes(side**2, rng.choice(side**2, side, replace=False), rng.standard_normal(side))
    error = measurement_error(supply, noise, outliers, outlier_size, seed)
    # Flows add up to 0 over the nodes. So does y, or a small σ could not be met.
    return Problem(D, supply - supply.mean() + error - error.mean(), noise=error - error.mean())
