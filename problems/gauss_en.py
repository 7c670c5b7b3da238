"""Random spikes, measured by a Gaussian matrix that is not normalised."""

from rfbench import Problem
from rfbench.toolkit import MatlabStream, spikes


def build(m: int = 256, n: int = 1024, k: int = 32, seed: int = 0) -> Problem:
    """Sparco 11 (gausspike)."""
    stream = MatlabStream(seed)
    x = spikes(n, stream.pick(k, n), stream.randn(k))
    D = stream.randn(m, n)
    return Problem(D, D @ x, x)
