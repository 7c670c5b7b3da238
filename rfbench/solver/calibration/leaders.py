"""The choice of one fit: the best on the paths, bettered by a pattern search over s, λ and the concavity."""

from collections.abc import Iterable, Iterator
from itertools import cycle, islice
from typing import NamedTuple, Protocol

import numpy as np

from rfbench.solver.calibration.path import Path, PathFit, Setting, amplification
from rfbench.solver.calibration.routes import better, from_least_squares, leaves_signal, routes
from rfbench.solver.model.arrays import as_real
from rfbench.solver.model.point import Model


class _Move(NamedTuple):
    scale: float = 1.0  # a factor, as is `lam`
    lam: float = 1.0
    concavity: float = 0.0  # a term

    def applied(self, old: Setting) -> Setting:
        return old._replace(
            scale=old.scale * self.scale, lam=old.lam * self.lam, concavity=old.concavity + self.concavity
        )


_MOVES = (_Move(lam=0.7), _Move(scale=2), _Move(lam=1 / 0.7), _Move(scale=0.6))
_REWEIGHTING_MOVES = (_Move(lam=1.2, concavity=0.2), _Move(concavity=-0.2))
_CYCLES, _MOST_STEPS = 3, 20  # through the moves; and in one move

_UNSETTLED = 3  # the error in its optimality conditions from which a fit's nonzeros no longer count its freedom

# Gains, as `RowErrors.gain_over` has them:
_TIE = 0.003
_OUT_OF_REACH = 1.0  # a lead of reweighting, which no better plain fit would make up
_MARGIN, _HIDDEN_COST = 0.15, 0.03  # each times the plain fit's degrees of freedom for a row; see `_lead`
_DENSE = 0.1  # of those, from which the hidden cost grows no further


class Fits(Protocol):
    """What makes and scores fits: a path, or a fold of one."""

    model: Model
    origin: PathFit

    def fit(self, start: PathFit, setting: Setting) -> PathFit: ...


class Leaders:
    """The best plain fit and the best reweighted one. There is a `best` at any time, so a limit may end the search."""

    def __init__(self, fits: Fits, least_gain: float = 0.0) -> None:
        """A move must gain `least_gain` more than a tie."""
        self._fits, self._least_gain = fits, _TIE + least_gain
        self._leaders: dict[bool, PathFit] = {}  # by whether they are reweighted

    def __iter__(self) -> Iterator[PathFit]:
        return iter(self._leaders.values())

    def offer(self, fit: PathFit) -> None:
        if leader := better(self._leaders.get(fit.setting.is_reweighted), fit):
            self._leaders[fit.setting.is_reweighted] = leader

    def explore(self, path: Path, reweight: bool, rng: np.random.Generator) -> Iterator[PathFit]:
        """Offer the fits of all routes, and hand each on."""
        prices = path.columns.given if path.origin.error else None
        while prices:
            yield from self._offered(routes(path, prices, reweight, rng))
            prices = path.columns.for_short_columns(self.best.point, prices, reweight)
        if leaves_signal(path, self.best, rng):
            anew = Leaders(path)
            yield from anew._offered(from_least_squares(path, self.best.setting.prices, reweight))
            # The present best stays only if it predicts so much better that it was right to give up its rows.
            if self.best.score.gain_over(anew.best.score) < 0:
                self._leaders = anew._leaders

    def _offered(self, fits: Iterable[PathFit]) -> Iterator[PathFit]:
        for fit in fits:
            self.offer(fit)
            yield fit

    def refine(self) -> None:
        if True in self._leaders:
            self._refine(is_reweighted=True)
        if False in self._leaders and self._lead() < _OUT_OF_REACH:
            self._refine(is_reweighted=False)

    @property
    def best(self) -> PathFit:
        return self._leaders.get(self._lead() > 0, self._fits.origin)

    def _lead(self) -> float:
        """Of the reweighted fit over the plain one.

        Of two fits that predict alike, the plain one is nearer to a dense x, such as a picture's, so it has a margin.
        Among coherent columns, reweighting may move x a long way to one that predicts just a little better and is far
        less true. So it also pays for a move that D hardly shows. The three numbers in this are empirical.
        """
        plain, reweighted = self._leaders.get(False), self._leaders.get(True)
        if not (plain and reweighted):
            return np.inf if reweighted else -np.inf
        if not (amplified := amplification(self._fits.model, plain, reweighted)):
            return 0.0
        density = plain.df / as_real(plain.point.r).size
        hidden_cost = _HIDDEN_COST * min(density, _DENSE) * amplified**4
        return -plain.score.gain_over(reweighted.score) - _MARGIN * density - hidden_cost

    def _refine(self, is_reweighted: bool) -> None:
        """Until no move gains."""
        moves, idle = _MOVES + _REWEIGHTING_MOVES * is_reweighted, 0
        for move in islice(cycle(moves), _CYCLES * len(moves)):
            idle = 1 if self._gains_by(move, is_reweighted) else idle + 1
            if idle == len(moves):
                return

    def _gains_by(self, move: _Move, is_reweighted: bool) -> bool:
        """Repeat a move from the leader for as long as it does."""
        first = self._leaders[is_reweighted]
        for _ in range(_MOST_STEPS):
            leader = self._leaders[is_reweighted]
            setting = move.applied(leader.setting)
            if not 0 <= setting.concavity < 1:
                break
            fit = self._fits.fit(leader, setting)
            is_sound = fit.is_reliable and fit.point.residual(setting.lam) < _UNSETTLED
            if not is_sound or fit.score.gain_over(leader.score) <= self._least_gain:
                break
            self._leaders[is_reweighted] = fit
        return self._leaders[is_reweighted] is not first
