"""`select`: the selection, the outliers and the noise's autoregression, each in turn from the others."""

from collections.abc import Callable

import numpy as np

from rfbench.solver.arguments.request import Request
from rfbench.solver.calibration.folds import typical_size
from rfbench.solver.model.arrays import Array, width
from rfbench.solver.model.maps import cast
from rfbench.solver.model.rows import Rows
from rfbench.solver.recovering.findings import Findings, Start
from rfbench.solver.recovering.noise import FALSE_ALARM, Noise, by_chance, outlying, spread_of
from rfbench.solver.selection.autoregression import Precision, partial_correlations
from rfbench.solver.selection.candidates import largest_groups
from rfbench.solver.selection.select import Selection, Selector

# The real unknowns that are examined: this many times those that could be clear by their size alone, within limits.
_SURPLUS, _FEWEST, _MOST = 1.5, 500, 4000
_SPARE = 0.03  # of the rows, to tell the noise by
_PASSES = 4
_MOSTLY_FALSE = 0.25  # if this share of the stuck rows are outliers, the others are no readings either


class Refit:
    def __init__(self, request: Request, start: Start, tick: Callable[[], None]) -> None:
        self._request, self._start, self._tick = request, start, tick
        self._places, self._parts = request.mask.places, width(request.model.y.dtype)
        self.remark = ""

    def findings(self, rough: Findings) -> Findings:
        """From the nonzeros and the outliers of a `rough` fit.

        An operator pays two products for each candidate, so no further pass begins once that has doubled its work.
        """
        D, outliers, left_out = self._request.model.D, rough.outliers, self._never_used(rough)
        most_products, (partial, noise) = 2 * D.products, self._first_noise(rough)
        entries = self._candidates(rough.solution.x, noise, left_out | outliers)
        for _ in range(_PASSES):
            selection = self._selection(entries, left_out | outliers, partial)
            found = self._judged(selection, rough.hidden)
            was_independent, partial = not partial.size, self._autoregression(found, left_out)
            is_settled = was_independent and not partial.size and not (found.outliers ^ outliers)[~left_out].any()
            if is_settled or D.products > most_products:
                break
            outliers = found.outliers
            if entries.size * self._parts >= _FEWEST:
                entries = selection.shortlist
        return found

    def _never_used(self, rough: Findings) -> Array:
        stuck = self._start.stuck
        are_false = rough.outliers[stuck].sum() > _MOSTLY_FALSE * stuck.sum()
        return np.asarray(rough.hidden | stuck) if are_false else rough.hidden

    def _first_noise(self, rough: Findings) -> tuple[Array, float]:
        """Its partial correlations and its size. The rough fit's own residual would not do, as it has absorbed both."""
        is_shown = ~np.isnan(self._start.slow_noise)
        r = self._start.slow_noise[is_shown]
        return partial_correlations(r, self._places[is_shown]), typical_size(r) or rough.noise.spread

    def _autoregression(self, found: Findings, left_out: Array) -> Array:
        if found.noise.deviation <= self._start.least_error:  # the residual is rounding
            return np.empty(0)
        good = self._rows(left_out | found.outliers).places
        return partial_correlations(found.errors[good], self._places[good])

    def _rows(self, left_out: Array) -> Rows:
        """Of a few rows that all disagree, none is left out."""
        left_out = left_out | self._start.copies
        return Rows.without(left_out & ~left_out.all())

    def _candidates(self, x: Array, noise: float, left_out: Array) -> Array:
        model = self._request.model
        x, least = cast(x, model.D.x_type), by_chance(x.size) * noise
        clear = width(x.dtype) * np.count_nonzero(model.norm.sizes(x * model.D.column_lengths) > least)
        room = (1 - _SPARE) * self._parts * self._rows(left_out).places.size
        entries = largest_groups(model, x, most := int(min(max(_SURPLUS * clear, _FEWEST), _MOST, room)))
        if most < clear:
            self.remark = f"select has examined only the {entries.size} largest nonzeros"
        return entries

    def _selection(self, entries: Array, left_out: Array, partial: Array) -> Selection:
        self._tick()
        request, rows = self._request, self._rows(left_out)
        precision = Precision(partial, self._places[rows.places])
        model, least = request.model.on_rows(rows), self._start.least_spread
        return Selector(model, entries, request.intercept, FALSE_ALARM, precision, least).selection()

    def _judged(self, found: Selection, hidden: Array) -> Findings:
        errors = found.solution.residual(self._request.model)
        spread = max(found.noise, spread_of(errors[~hidden], self._start.least_spread, start=found.noise))
        noise = Noise(found.noise, spread, spread * outlying(errors.size, self._parts, found.freedom))
        return Findings(found.solution, errors, np.abs(errors) > noise.limit, noise, hidden, found.stderr)
