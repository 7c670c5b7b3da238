"""How λ and the weights relate to the columns' lengths.

Noise of standard deviation 1 gives column j a correlation of about ‖dⱼ‖, and the column enters a fit once that exceeds
λ·cⱼ. So ‖dⱼ‖/cⱼ, its reach, is the λ that noise can reach there. One λ suits all columns only if their reaches are
alike. Here a group is one column, of the length of all its columns together.
"""

import math
from typing import NamedTuple

import numpy as np

from rfbench.solver.model.arrays import Array, length
from rfbench.solver.model.point import Model, Point

_SHORT = 1 / 3  # of the reach to which λ is tied


class Prices(NamedTuple):
    reach: float  # the λ of a path, for each unit of noise
    factors: Array | None = None  # on the user's weights


class Columns:
    def __init__(self, model: Model) -> None:
        self._norm = norm = model.norm
        sizes = norm.group_sums(np.ones(model.D.column_lengths.size))
        self._lengths = np.sqrt(norm.group_sums(model.D.column_lengths**2))
        weights = np.ones(sizes.size) if norm.group_weights is None else norm.group_weights
        self.priced = weights > 0
        self._reaches = np.divide(self._lengths, weights, out=np.zeros(sizes.size), where=self.priced)
        self.curvatures = self._reaches * self._lengths / sizes  # ‖dⱼ‖²/cⱼ, in the mean over a group

        count = int(np.count_nonzero(self.priced)) or 1
        self._mean_size = max(float(sizes[self.priced].sum()) / count, 1.0)
        self._by_chance = math.sqrt(2 * math.log(count + 1))  # the largest of so many normal numbers
        self.given = Prices(length(self._reaches) / math.sqrt(count) or 1.0)

    def for_groups(self, kappa: float) -> float:
        """κ standard deviations of one correlation, for a group's. That varies less, beside its mean."""
        return 1 + (kappa - 1) / math.sqrt(self._mean_size)

    def for_short_columns(self, p: Point, tried: Prices, reweight: bool) -> Prices | None:
        """If short columns would explain p's residual, the prices at which they can enter.

        That is so in a table whose columns have unlike units. Either the weights even them out, or λ must be lower.
        """
        correlations = self._norm.group_sizes(self._norm.confined(p.g))
        by_chance = self.for_groups(self._by_chance) * self._lengths * length(p.w) / math.sqrt(p.w.size)
        missed = (correlations > by_chance) & (self._reaches > 0) & (self._reaches < _SHORT * tried.reach)
        if tried.factors is not None or not missed.any():
            return None
        if reweight:
            shares = np.where(self._reaches > 0, self._reaches / tried.reach, 1.0)
            # A false entry is as much larger as its column is shorter. So it must stand a little clearer of the
            # noise, by the root of a logarithm, as in wavelet thresholding for inverse problems.
            return Prices(tried.reach, shares * np.sqrt(1 - np.log(np.minimum(shares, 1)) / 2))
        return Prices(float(self._reaches[missed].min()))

    def blind_share(self, x: Array, noise: float) -> float:
        """Of the columns: those in which an entry as large as any of x's would be lost in the noise.

        It is 0 if x's entries are more alike in their effect on y than in size. The columns then have unlike units,
        and the entries of the long ones say nothing of what to expect of the short ones.
        """
        sizes = self._norm.group_sizes(x) * (1.0 if self._norm.group_weights is None else self._norm.group_weights)
        effects, least = sizes * self._reaches, self._by_chance * noise
        is_clear = effects > least
        if not is_clear.any() or np.log(sizes[is_clear]).std() >= np.log(effects[is_clear]).std():
            return 0.0
        return float(np.mean(sizes[is_clear].max() * self._reaches[self._reaches > 0] < least))
