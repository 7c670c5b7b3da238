"""The choice of one fit.

The search scores its fits by approximate leave-one-out. That is cheap, but it takes all rows to be alike and their
errors to be independent. Where a few columns rest on a few rows, it takes a fit that only interpolates for a perfect
one. So it has the last word nowhere:

1. If neighbouring rows give each other's errors away, the leaders are tuned on runs of rows that are held out.
2. The winner is made again without some rows. A plain rival that clearly predicts those better takes its place.
"""

import numpy as np

from rfbench.solver.calibration.leaders import Leaders
from rfbench.solver.calibration.path import Path, PathFit, amplification, huber
from rfbench.solver.calibration.routes import CONCAVITY, better
from rfbench.solver.model.arrays import as_real
from rfbench.solver.recovering import holdout
from rfbench.solver.recovering.check import Check, Winner
from rfbench.solver.recovering.least_squares import least_squares
from rfbench.solver.recovering.neighbours import Neighbours

_COHERENT = 2  # the amplification from which the noise that a fit absorbs harms x far more than Dx
# The factor on λ in a step; the steps; and the degrees of freedom for each row, from which a fit may be interpolating.
_DEEPER, _MOST_DEEPENINGS, _DENSEST = 0.6, 8, 0.3
_RUN = 2  # times one more than the noise's memory: the length of a run, whose middle its neighbours say little of
_PRICE_OF_A_MOVE = 2  # over the independent rows held out, as Akaike's criterion asks of one more parameter


class Contest:
    """It has a `winner` at any time, so that a limit may end it."""

    def __init__(self, path: Path) -> None:
        self._path, self._leaders = path, Leaders(path)
        self._winner: Winner | None = None
        self.neighbours = Neighbours(~path.stuck, path.least_error)

    @property
    def winner(self) -> Winner:
        return self._winner or Winner(self._leaders.best)

    def run(self, reweight: bool, rng: np.random.Generator) -> None:
        if not self._path.origin.point.r.any():  # there is nothing to explain
            return
        rivals = self._explore(reweight, rng)
        if self.neighbours.correlation:
            self._look_deeper(reweight)
        if is_misled := bool(self.neighbours.correlation) and self._is_coherent(rivals):
            self._tune_on_runs([*self._leaders, *rivals], rng)
            rivals = []  # they have lost there, and single rows would flatter them
        unrefined = self._leaders.best
        if not (is_misled and self.neighbours.correlation):  # what seemed slow noise may have been signal
            self._leaders.refine()
        if folds := holdout.single_rows(self._path, self._leaders.best.df, rng):
            self._winner = Check(self._path, folds).winner(self._leaders.best, unrefined, rivals)

    def _explore(self, reweight: bool, rng: np.random.Generator) -> list[PathFit]:
        """Gives the fits under Huber's loss and least squares."""
        path, hubers = self._path, None
        for fit in self._leaders.explore(path, reweight, rng):
            self.neighbours.watch(fit)
            hubers = better(hubers, fit) if fit.setting.family is huber else hubers
        self._leaders.offer(plain := least_squares(path, self._leaders.best.setting.prices, may_interpolate=False))
        self.neighbours.watch(plain)
        return [fit for fit in (hubers, plain) if fit and fit.is_reliable]

    def _look_deeper(self, reweight: bool) -> None:
        """Many close steps look like slow noise, until a fit has nearly all of them. It then describes y far better.

        Only reweighting gets there with few enough nonzeros. This may take as much work as all before it.
        """
        path, fit, most_work = self._path, self._leaders.best, 2 * self._path.model.work
        for _ in range(0 if fit is path.origin else _MOST_DEEPENINGS):
            scale = max(fit.setting.scale, path.origin.setting.scale)
            fit = path.fit(fit, fit.setting._replace(scale=scale, lam=_DEEPER * fit.setting.lam, concavity=CONCAVITY))
            if fit.df > _DENSEST * as_real(fit.point.r).size:
                return
            if self.neighbours.watch(fit):
                self._leaders.offer(fit if reweight else path.fit(fit, fit.setting._replace(concavity=0.0)))
            if not self.neighbours.correlation or path.model.work > most_work:
                return

    def _is_coherent(self, rivals: list[PathFit]) -> bool:
        others = [*self._leaders, *rivals, self._path.origin]
        return any(amplification(self._path.model, self._leaders.best, other) > _COHERENT for other in others)

    def _tune_on_runs(self, fits: list[PathFit], rng: np.random.Generator) -> None:
        path, memory = self._path, self.neighbours.memory
        fold = holdout.runs(path, _RUN * (memory + 1), rng)
        tuned, leaders = Leaders(fold, _PRICE_OF_A_MOVE * memory / fold.rows.size), Leaders(path)
        for fit in {id(fit): fit for fit in fits}.values():
            tuned.offer(fold.repeated(fit))
        tuned.refine()
        for start in map(path.adopted, tuned):
            leaders.offer(fit := path.fit(start, start.setting))
            self.neighbours.watch(fit)
        if leaders.best is not path.origin:
            self._leaders = leaders
