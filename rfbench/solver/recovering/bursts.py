"""Damage in runs. A row's neighbours confirm it, and local columns can draw it, so it is hidden from the search.

A running median over 2N + 1 rows, or pixels each way, keeps what is longer than N. What stands out of it is suspect.
"""

from functools import cached_property

import numpy as np

from rfbench.solver.calibration.folds import MEDIAN_OF_NORMAL, typical_size
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.rows import Rows
from rfbench.solver.recovering.noise import outlying

_EDGE = 2.5  # standard deviations, from which a row beside a burst's peak belongs to it
_SHARPER = 2  # times as far as the median under it, a burst stands out


class Bursts:
    """Of up to `length` rows. `shape` is that of a picture, or has one side. `mask` has the rows that were measured,
    and `constant` one over the yerr of each.
    """

    def __init__(self, length: int, shape: tuple[int, ...], mask: Rows, constant: Array) -> None:
        is_picture = len(shape) > 1
        self._mask = mask if is_picture else Rows(mask.places.size)  # in a series, the gaps close up
        self._length, self._shape = length, shape if is_picture else (mask.places.size,)
        self._constant, self.extent = constant, max(self._shape)
        self._far = outlying(constant.size, 1, 0)

    def in_readings(self, y: Array) -> tuple[Array, Array]:
        """The rows to hide; and those of them that agree with their neighbours, and are hidden only to be safe."""
        narrow, wide = (self._running_median(y, reach) for reach in (self._length, 2 * self._length))
        found, runs = self._sharp(y, narrow, wide), self._runs(self._heights(y - wide) > _EDGE)
        if len(self._shape) == 1:  # two bursts side by side draw the narrow median, but each is still a short run
            peaks = self._sharp(y, wide, self._running_median(y, 4 * self._length))
            is_short = np.bincount(runs)[runs] <= self._length + 1  # noise may add a row
            found |= is_short & np.isin(runs, runs[peaks])
        hidden = self._widened(found)
        return hidden, hidden & ~found & (runs == 0)

    def _sharp(self, y: Array, median: Array, wider: Array) -> Array:
        """The rows that stand far out of a running `median`.

        So does the tip of a peak that is too wide for a burst. But there the median stands out of a `wider` one too,
        much as in van Dokkum (2001).
        """
        is_far = self._heights(y - median) > self._far
        return np.asarray(is_far & (np.abs(y - median) > _SHARPER * np.abs(median - wider)))

    def in_fit(self, fitted: Array, noise: float) -> Array:
        """A long burst may be lost in the noise of each row, and yet be drawn by a fit."""
        bumps = np.abs(fitted - self._running_median(fitted, self._length)) * self._constant
        runs = self._runs(bumps > max(noise, self._far * float(np.median(bumps)) / MEDIAN_OF_NORMAL))
        is_clear = np.bincount(runs, bumps**2) > (self._far * noise) ** 2
        return self._widened((runs > 0) & is_clear[runs])

    def off_together(self, hidden: Array, errors: Array, spread: float) -> Array:
        """The hidden rows that are outliers with their run, though each alone could be noise."""
        runs = self._runs(hidden)
        sums = np.hypot(np.bincount(runs, errors.real), np.bincount(runs, errors.imag))
        is_off = sums > self._far * spread * np.sqrt(np.bincount(runs))
        return np.asarray(hidden & is_off[runs] & (np.abs(errors) > spread))

    def _heights(self, bumps: Array) -> Array:
        """In their own standard deviations."""
        sizes = np.abs(bumps) * self._constant
        return np.asarray(sizes / (typical_size(sizes) or 1.0))

    def _runs(self, marked: Array) -> Array:
        """A number from 1 up for each run of marked rows, and 0 for the others."""
        from scipy import ndimage

        return self._mask.taken(ndimage.label(self._laid_out(marked))[0])

    def _widened(self, marked: Array) -> Array:
        """By a row on each side, where a burst may fade."""
        from scipy import ndimage

        return self._mask.taken(ndimage.binary_dilation(self._laid_out(marked)))

    def _laid_out(self, values: Array) -> Array:
        return self._mask.spread(values).reshape(self._shape)

    @cached_property
    def _nearest(self) -> tuple[Array, ...]:
        """For each place, the index of the nearest one that was measured."""
        from scipy import ndimage

        is_gap = ~self._laid_out(np.ones(self._constant.size, bool))
        return tuple(ndimage.distance_transform_edt(is_gap, return_distances=False, return_indices=True))

    def _running_median(self, y: Array, reach: int) -> Array:
        """A gap takes the nearest value, and the margin the median of the window beside it."""
        from scipy import ndimage

        if y.dtype.kind == "c":
            return self._running_median(y.real, reach) + 1j * self._running_median(y.imag, reach)
        padded = np.pad(self._laid_out(y)[self._nearest], reach, "median", stat_length=2 * reach + 1)
        return self._mask.taken(ndimage.median_filter(padded, 2 * reach + 1)[(slice(reach, -reach),) * padded.ndim])
