"""Sources on a graph of nearest neighbours, after four steps of diffusion, seen at half of the nodes."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from rfbench import Problem
from rfbench.toolkit import measurement_error, spikes

_SIGNAL = 50  # its spread, beside a noise of deviation 1
_NEIGHBOURS, _NODES_PER_SOURCE = 6, 50


def build(n: int = 4000) -> Problem:
    """rfbench."""
    rng, k = np.random.default_rng(0), n // _NODES_PER_SOURCE
    points = rng.random((n, 2))
    edges = np.arange(n).repeat(_NEIGHBOURS), KDTree(points).query(points, _NEIGHBOURS)[1].ravel()
    links = sparse.csr_array((np.ones(_NEIGHBOURS * n), edges), (n, n))
    step = sparse.diags_array(1 / (links + links.T).sum(axis=1)) @ (links + links.T)
    D = sparse.csr_array(step[: n // 2] @ step @ step @ step)
    clean = D @ spikes(n, rng.choice(n, k, replace=False), rng.standard_normal(k))
    error = measurement_error(clean, 1, 0, 0, 0)
    return Problem(D, _SIGNAL / clean.std() * clean + error, noise=error)
