"""The search along the frontier for the τ that predicts held-out rows best."""

from itertools import pairwise

from rfbench.solver.calibration.folds import Folds, Trial, typical_misfit, typical_size
from rfbench.solver.model.point import Point

_FIRST_STEP = 0.25  # the first τ would lower the misfit of typical rows by this share, were the frontier straight
# The factors on τ in a step: usually; in the first from a τ known to be good; and at most, once nothing is gained.
_GROWTH, _CAUTIOUS, _BOLD = 1.6, 1.1, 4.0
# The best τ has been passed once a score is higher by the first share of the typical residual. But wrong columns may
# make it worse before the right ones make it better, decades later if those are short. So on a first search the fits
# must also have the second share of nonzeros for each row, or so many more than twice those of the best.
_CLEARLY, _DENSE, _IN_VAIN = 0.03, 0.3, 30
_PATIENCE, _STRIDES = 18, 2  # trials without a better score: in all, and before the steps grow
_TIE = 1e-3  # of the typical residual: a larger τ must gain this much
_NARROWEST = 1e-7  # of τ, between two trials
_RIGHT = 0.9  # of two equal steps the left is halved, or rounding, and so the units of y, would decide
_DENSER = 3  # fits whose nonzeros differ by this factor may have a better one between them, even if they score alike
_MOST_TRIALS = 60


class ValidationCurve:
    """Scores are compared in units of the typical residual, as outliers add much the same to each of them."""

    def __init__(self, folds: Folds) -> None:
        self.folds, origins = folds, [tracer.origin for tracer in folds.tracers]
        first, points = folds.trial(0.0, origins, typical_size(origins[0].r))
        self.trials, self._points = [first], {0.0: points}

    @property
    def best(self) -> Trial:
        return self.first_within(_TIE)

    def first_within(self, share: float) -> Trial:
        """The smallest τ whose score is so near to the least."""
        least = min(self.trials, key=lambda trial: trial.score)
        return next(trial for trial in self.trials if trial.score <= least.score + share * least.scale)

    @property
    def best_points(self) -> list[Point]:
        return self._points[self.best.tau]

    def begin_at(self, tau: float, starts: list[Point], scale: float) -> None:
        """From what other folds or another loss have found."""
        self._add(*self.folds.trial(tau, starts, scale))

    def bracket(self) -> None:
        """Try τ on both sides, until they are worse."""
        origin = self.folds.tracers[0].origin
        if is_first := len(self.trials) == 1:
            if not origin.slope:
                return
            self._try(_FIRST_STEP * typical_misfit(self.folds.loss, self.best.scale, origin.r.size) / -origin.slope)
        growth = _CAUTIOUS
        while not is_first and len(self.trials) < _MOST_TRIALS and self._may_be_smaller():
            self._try(self.trials[1].tau / growth)
            growth = min(growth**2, _GROWTH)
        growth = _GROWTH if is_first else _CAUTIOUS
        while len(self.trials) < _MOST_TRIALS and not self._has_passed_best(is_first):
            self._try(growth * self.trials[-1].tau)
            growth = min(growth**2, _BOLD if self._beyond_best() > _STRIDES else _GROWTH)

    def _may_be_smaller(self) -> bool:
        """Whether the least τ above 0 is as good as any larger one, and can be told from 0."""
        (zero, first), tie = self.trials[:2], _TIE * self.best.scale
        return abs(first.score - zero.score) > tie and all(first.score <= t.score + tie for t in self.trials[2:])

    def _beyond_best(self) -> int:
        return len(self.trials) - 1 - self.trials.index(self.best)

    def _has_passed_best(self, is_first: bool) -> bool:
        best, last = self.best, self.trials[-1]
        if not is_first:
            return last is not best or last.is_inactive
        is_worse = last.score > best.score + _CLEARLY * best.scale
        is_dense = last.nonzeros > min(_DENSE * self.folds.rows, 2 * best.nonzeros + _IN_VAIN)
        is_over = (is_worse and is_dense) or self._beyond_best() >= _PATIENCE
        return is_over or self.folds.is_exhausted(last, self._points[last.tau])

    @property
    def shown(self) -> list[Trial]:
        """The trials, without most of the flat end where no fit needs its τ."""
        needed = [place for place, trial in enumerate(self.trials) if not trial.is_inactive or trial is self.best]
        return self.trials[: needed[-1] + 2]

    def refine(self, flat: float) -> None:
        """Halve the steps beside the best τ, until they change the score by less than the share `flat`.

        Also the step down to a plateau, as the least score often hides at its edge.
        """
        if self.best.is_inactive and (needed := max(p.norm for p in self.best_points)) not in (
            t.tau for t in self.trials
        ):
            self._add(*self.folds.trial(needed, self.best_points, self.best.scale))
        while len(self.trials) < _MOST_TRIALS and (best := self.best).tau:
            ends = best, self.first_within(flat)
            steps = [(a, b) for a, b in pairwise(self.trials) if (a is best or b in ends) and self._is_long(a, b, flat)]
            if not steps:
                return
            a, b = max(steps, key=lambda step: (step[1].tau - step[0].tau) * (_RIGHT if step[0] is best else 1))
            self._try((a.tau + b.tau) / 2)

    def _is_long(self, a: Trial, b: Trial, flat: float) -> bool:
        is_other_model = b.nonzeros > _DENSER * (a.nonzeros + 1)
        return b.tau - a.tau > _NARROWEST * b.tau and (
            abs(a.score - b.score) > flat * self.best.scale or is_other_model
        )

    def _try(self, tau: float) -> None:
        known = self.best.tau if tau < self.trials[-1].tau else self.trials[-1].tau
        self._add(*self.folds.trial(tau, self._points[known], self.best.scale))

    def _add(self, trial: Trial, points: list[Point]) -> None:
        """Only the fits that could still serve as starts are kept."""
        self.trials = sorted([*self.trials, trial])
        self._points[trial.tau] = points
        least = min(t.score for t in self.trials) + _TIE * max(t.scale for t in self.trials[1:])
        useful = {t.tau for t in self.trials if t.score <= least} | {self.trials[-1].tau, self.best.tau}
        self._points = {tau: points for tau, points in self._points.items() if tau in useful}
