"""Keep the groups that stand clear of the noise, and refit them by generalised least squares.

A group stays if its likelihood ratio is beyond what the best of all groups would reach by chance, as in Foster and
George (1994). The weakest leave first.
"""

import math
from typing import NamedTuple

import numpy as np

from rfbench.solver.arguments.presolve import Solution
from rfbench.solver.model.arrays import Array, inner, width
from rfbench.solver.model.point import Model
from rfbench.solver.selection.autoregression import Precision
from rfbench.solver.selection.candidates import Candidates
from rfbench.solver.selection.elimination import FREE, Estimate, eliminated, estimate
from rfbench.solver.tolerances import TINY

# Of a column's length, in double and in single precision: with no more left beside the others, it adds nothing. A Gram
# matrix shows only the square of that.
_DEPENDENT = {False: 1e-5, True: 3e-3}
_EXACT = {False: 1e-7, True: 1e-6}  # of y's length, below which a residual is rounding
_FEWEST_RUNNERS_UP = 10


class Selection(NamedTuple):
    solution: Solution
    stderr: Array  # of each entry of x; of a complex one, over both its parts
    noise: float  # the standard deviation of a row
    freedom: int  # the real unknowns that were fitted
    shortlist: Array  # the entries that were kept, and about as many again of those that left last


class _Pruned(NamedTuple):
    fit: Estimate
    score: float  # twice the negative log-likelihood, and the price of each group
    runners_up: list[Array]


class Selector:
    """Among the groups of those `entries`, which come in the order of their promise.

    `chance` is that of any group being kept, if y is all noise. No group is judged beside less than the `least_noise`.
    """

    def __init__(
        self,
        model: Model,
        entries: Array,
        intercept: bool,
        chance: float,
        precision: Precision,
        least_noise: float = 0.0,
    ) -> None:
        self._model, self._entries, self._precision = model, entries, precision
        self._candidates = Candidates(model, entries, intercept)
        self._count, self._is_single = model.y.size * width(model.y.dtype), model.D.spaces.single
        self._chance = chance / model.norm.group_sizes(model.D.zeros()).size  # for each group
        self._gram, self._moments = self._candidates.normal_equations(precision)
        rounding = _EXACT[self._is_single] ** 2 * self._squares(self._candidates.y)
        self._floor = max(rounding, model.y.size * least_noise**2, TINY)  # of a sum of squares

    def selection(self) -> Selection:
        """Among many coherent columns a true one can be spared at first, and leaves for good. So the elimination also
        starts from the first half of them, the first quarter, and so on.
        """
        labels, unknowns = self._candidates.labels, self._candidates.unknowns
        unknowns, size = unknowns[np.argsort(labels[unknowns] != FREE, kind="stable")], unknowns.size
        best = self._pruned(unknowns)
        while (size := size // 2) > best.fit.unknowns.size:
            fewer = self._pruned(unknowns[np.isin(labels[unknowns], labels[unknowns[:size]])])
            best = min(best, fewer, key=lambda pruned: pruned.score)
        return self._described(best)

    def _pruned(self, unknowns: Array) -> _Pruned:
        from scipy.special import chdtri

        start, groups, rises = self._estimate(unknowns), [], []
        for group, rise in eliminated(start, self._candidates.labels, self._candidates.is_one_sided):
            self._model.progress.enforce_time()
            groups.append(group)
            rises.append(rise)
        sizes = np.array([group.size for group in groups])
        prices, spare = chdtri(sizes, self._chance), self._count - start.unknowns.size + np.cumsum(sizes) - sizes
        squares = np.cumsum([max(self._left(start), self._floor), *rises])
        surplus = np.cumsum([0, *(spare * np.diff(np.log(squares)) - prices)])
        gone = int(np.argmin(surplus[: self._first_certain(sizes, squares) + 1]))
        fit = self._within_signs(start.unknowns[~np.isin(start.unknowns, np.concatenate([[], *groups[:gone]]))])
        variance = max(self._left(fit), self._floor) / self._spare(fit)
        runners_up = groups[:gone][::-1][: max(len(groups) - gone, _FEWEST_RUNNERS_UP)]
        return _Pruned(fit, self._count * math.log(variance) + prices[gone:].sum(), runners_up)

    def _first_certain(self, sizes: Array, squares: Array) -> int:
        """Of the groups, in the order in which they leave; or their number.

        The more real groups have left, the more noise there seems to be, until none of a dense x stands clear. But with
        more rows than columns, what the first fit leaves bounds the noise, however its columns were picked.
        """
        from scipy.special import fdtri

        D = self._model.D
        if (spare := self._count - (D.shape[1] + 1) * width(D.x_type)) < 1:  # one more, for an intercept
            return sizes.size
        is_certain = np.diff(squares) > sizes * fdtri(sizes, spare, 1 - self._chance) * squares[0] / spare
        return int(np.argmax(np.append(is_certain, True)))

    def _within_signs(self, unknowns: Array) -> Estimate:
        fit = self._estimate(unknowns)
        is_negative = self._candidates.is_one_sided[fit.unknowns] & (fit.values < 0)
        return self._within_signs(fit.unknowns[~is_negative]) if is_negative.any() else fit

    def _estimate(self, unknowns: Array) -> Estimate:
        return estimate(self._gram, self._moments, self._candidates.labels, unknowns, _DEPENDENT[self._is_single])

    def _described(self, pruned: _Pruned) -> Selection:
        candidates, (unknowns, values, covariance) = self._candidates, pruned.fit
        variance = self._left(pruned.fit) / self._spare(pruned.fit)
        stderr = np.abs(candidates.as_x(unknowns, np.sqrt(variance * covariance.diagonal())))
        listed = np.concatenate([unknowns, *pruned.runners_up])
        shortlist = self._entries[candidates.as_x(listed, np.ones(listed.size))[self._entries] != 0]
        noise = math.sqrt(variance * width(self._model.y.dtype))
        return Selection(candidates.solution(unknowns, values), stderr, noise, unknowns.size, shortlist)

    def _spare(self, fit: Estimate) -> int:
        return max(self._count - fit.unknowns.size, 1)

    def _left(self, fit: Estimate) -> float:
        """From the residual itself, as the normal equations would lose half the digits."""
        return self._squares(self._candidates.residual(fit.unknowns, fit.values))

    def _squares(self, r: Array) -> float:
        return max(inner(r, self._precision.times(r[None])[0]), 0.0)
