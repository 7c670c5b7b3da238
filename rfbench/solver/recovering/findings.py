"""An x, with what it says of each row."""

from typing import NamedTuple

from rfbench.solver.arguments.presolve import Solution
from rfbench.solver.model.arrays import Array
from rfbench.solver.recovering.noise import Noise


class Findings(NamedTuple):
    solution: Solution
    errors: Array  # of each row, as far as possible had it been left out
    outliers: Array
    noise: Noise
    hidden: Array  # marks the rows that were left out, as they may be part of a burst
    stderr: Array | None = None


class Start(NamedTuple):
    """What the search knows of the rows. Each array has an entry for each. A selection starts from it."""

    copies: Array
    stuck: Array
    slow_noise: Array  # a residual that shows it, with NaN in the rows that do not
    least_error: float  # below which a residual is the arithmetic's
    least_spread: float  # or the readings' own rounding
