"""The Blocks signal as a running sum with unit columns. Badly conditioned."""

import numpy as np

from rfbench import Problem
from rfbench.toolkit import blocks, running_sum


def build(n: int = 1024) -> Problem:
    """Sparco 10."""
    y = blocks(n)
    lengths = np.sqrt(np.arange(n, 0, -1))
    return Problem(running_sum(1 / lengths), y, lengths * np.diff(y, prepend=0))
