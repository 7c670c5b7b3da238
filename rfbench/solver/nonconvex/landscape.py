"""Local minima differ in which rows they fit, and which they give up on. This is what tells the two apart."""

from itertools import islice

import numpy as np

from rfbench.solver.inner.engines.costs import Costs
from rfbench.solver.inner.engines.spg import Spg
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.widening import quadratic_zone

_MOST_COLUMNS, _MOST_ENTRIES = 5000, 2 * 10**7  # that are fetched to try swap moves
_OUTLIER = 2  # cutoffs: a row with a larger residual has been given up on
_ALL_ROWS = 0.98  # a point that fits this share of the rows gives up on next to none
_ROWS_PER_NONZERO = 3  # with fewer fitted rows for each nonzero, x could as well fit others
_LARGE = 0.5  # cutoffs: an entry that moves the fit by less decides the fate of no row
_RELAXED = 0.03  # the relative duality gap at which gradient steps have shown where they lead


class Landscape:
    def __init__(self, model: Model) -> None:
        self.model, self.costs = model, Costs(model)
        self._spg = Spg(model, self.costs)
        self.most_columns = min(_MOST_COLUMNS, max(_MOST_ENTRIES, model.D.entries or 0) // model.D.shape[0])
        self._largest = float(np.abs(model.y).max()) or 1.0
        self.curvature, self.cutoff = quadratic_zone(model.loss, self._largest)

    @property
    def reaches_concave_part(self) -> bool:
        """Whether y is large enough for the loss to have several minima."""
        return self._largest > self.cutoff

    def outliers(self, p: Point) -> Array:
        return np.abs(p.r) > _OUTLIER * self.cutoff

    def nearly_interpolates(self, p: Point) -> bool:
        """Whether p gives up on some rows and all but interpolates the rest. Such minima are countless."""
        fitted = p.r.size - np.count_nonzero(self.outliers(p))
        if fitted >= _ALL_ROWS * p.r.size or np.count_nonzero(p.x) <= fitted / _ROWS_PER_NONZERO:
            return False
        # Small entries only fit the noise of rows that are fitted anyway, so they do not count.
        large = np.abs(p.x) * self.model.D.column_lengths > _LARGE * self.cutoff
        return bool(np.count_nonzero(large) > fitted / _ROWS_PER_NONZERO)

    def relaxed(self, p: Point, tau: float, steps: int) -> Point:
        """The lowest of a few gradient steps from p, inside the ball."""
        model = self.model
        if model.is_on_plateau(p):
            return model.confined(p, tau)
        best = None
        for q in islice(self._spg.points(model, p, tau), steps):
            best = q if best is None or q.rho < best.rho else best
            if q.gap(tau) < _RELAXED * tau * q.polar:
                break
        return model.settled(best) if best else model.confined(p, tau)
