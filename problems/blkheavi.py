"""The Blocks signal as a running sum of its jumps. Badly conditioned."""

import numpy as np

from rfbench import Problem
from rfbench.toolkit import blocks, running_sum


def build(n: int = 128) -> Problem:
    """Sparco 9."""
    y = blocks(n)
    return Problem(running_sum(np.ones(n)), y, np.diff(y, prepend=0))
