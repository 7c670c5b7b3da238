"""`select`: the selection, the outliers and the noise's autoregression, each in turn from the others."""

import math
from collections.abc import Callable

import numpy as np

from rfbench.solver.arguments.request import Request
from rfbench.solver.calibration.folds import typical_size
from rfbench.solver.model.arrays import Array, width
from rfbench.solver.model.maps import cast
from rfbench.solver.model.rows import Rows
from rfbench.solver.recovering.findings import Findings, Start
from rfbench.solver.recovering.noise import FALSE_ALARM, Noise, outlying, spread_of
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
        self._places, self._parts = request.shapes.places(request.model.y.size), width(request.model.y.dtype)
        self.remark = ""

    def findings(self, rough: Findings) -> Findings:
        """From the nonzeros and the outliers of a `rough` fit."""
        outliers, hidden, stuck = rough.outliers, rough.hidden, self._start.stuck
        left_out = hidden | stuck if outliers[stuck].sum() > _MOSTLY_FALSE * stuck.sum() else hidden
        is_shown = ~np.isnan(self._start.slow_noise)
        partial = partial_correlations(self._start.slow_noise[is_shown], self._places[is_shown])
        D, noise = self._request.model.D, typical_size(self._start.slow_noise[is_shown]) or rough.noise.spread
        entries, searched = self._candidates(rough.solution.x, noise, left_out | outliers), D.products
        found = self._selection(entries, left_out | outliers, partial)
        for _ in range(_PASSES - 1):
            fine, was_independent = self._judged(found, hidden), not partial.size
            good = self._rows(left_out | fine.outliers).places
            is_exact = found.noise <= self._start.least_error
            partial = np.empty(0) if is_exact else partial_correlations(fine.errors[good], self._places[good])
            is_same = np.array_equal(fine.outliers | left_out, outliers | left_out)
            if (is_same and was_independent and not partial.size) or D.products > 2 * searched:
                break
            entries, outliers = found.shortlist if entries.size * self._parts >= _FEWEST else entries, fine.outliers
            found = self._selection(entries, left_out | outliers, partial)
        return self._judged(found, hidden)

    def _rows(self, left_out: Array) -> Rows:
        """Of a few rows that all disagree, none is left out."""
        left_out = left_out | self._start.copies
        return Rows.without(left_out & ~left_out.all())

    def _candidates(self, x: Array, noise: float, left_out: Array) -> Array:
        model = self._request.model
        x, by_chance = cast(x, model.D.x_type), math.sqrt(2 * math.log(x.size / FALSE_ALARM))
        clear = width(x.dtype) * np.count_nonzero(model.norm.sizes(x * model.D.column_lengths) > by_chance * noise)
        room = (1 - _SPARE) * self._parts * self._rows(left_out).places.size
        entries = largest_groups(model, x, most := int(min(max(_SURPLUS * clear, _FEWEST), _MOST, room)))
        if most < clear:
            self.remark = f"select has examined only the {entries.size} largest nonzeros"
        return entries

    def _selection(self, entries: Array, left_out: Array, partial: Array) -> Selection:
        self._tick()
        request, rows = self._request, self._rows(left_out)
        precision = Precision(partial, self._places[rows.places])
        return Selector(request.model.on_rows(rows), entries, request.intercept, FALSE_ALARM, precision).selection()

    def _judged(self, found: Selection, hidden: Array) -> Findings:
        errors = found.solution.residual(self._request.model)
        spread = max(found.noise, spread_of(errors[~hidden], self._start.least_error, start=found.noise))
        noise = Noise(found.noise, spread, spread * outlying(errors.size, self._parts, found.freedom))
        return Findings(found.solution, errors, np.abs(errors) > noise.limit, noise, hidden, found.stderr)
