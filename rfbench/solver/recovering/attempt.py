"""The search on the screened rows, through to an answer and what is known of it."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfbench.solver.arguments.presolve import Solution
from rfbench.solver.arguments.request import Request
from rfbench.solver.calibration.folds import centred_y
from rfbench.solver.calibration.path import Path, PathFit
from rfbench.solver.calibration.score import leave_one_out
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.rows import Rows
from rfbench.solver.recovering.answer import Answer, finished
from rfbench.solver.recovering.contest import Contest
from rfbench.solver.recovering.doubt import doubt_of
from rfbench.solver.recovering.findings import Findings, Start
from rfbench.solver.recovering.least_squares import last_resort
from rfbench.solver.recovering.limits import Limits
from rfbench.solver.recovering.noise import Noise, noise_of, rounding_of
from rfbench.solver.recovering.screening import Screening
from rfbench.solver.verdict.judge import DOUBTFUL, Doubt


class Outcome(NamedTuple):
    answer: Answer
    findings: Findings
    doubt: Doubt
    correlation: float  # of neighbouring rows' errors, if it is clear
    start: Start  # for a selection
    remark: str = ""


class Attempt:
    """The `hidden` rows are no part of its problem."""

    def __init__(self, request: Request, screening: Screening, hidden: Array, limits: Limits) -> None:
        self._request, self._screening, self._hidden, self._limits = request, screening, hidden, limits
        self._rows = screening.rows(hidden)
        self._searched = request.on_rows(self._rows)
        self._path = path = Path(self._searched, limits.tick)
        self._contest = Contest(path)
        self._least_spread = max(path.least_error, rounding_of(request.readings, request.model.D.constant))
        # A shortened row has less noise than it was measured with.
        is_plain = ~path.stuck & (self._rows.undivided.taken(screening.excess) == 1)
        self._plain_rows = is_plain if is_plain.any() else ~path.stuck

    def run(self, reweight: bool, rng: np.random.Generator) -> Outcome:
        """The winner's outcome, unless x = 0 is nearer to the truth. Least squares may then still be of use."""
        path, outcome = self._path, None
        self._limits.within(lambda: self._contest.run(reweight, rng))
        winner = self._contest.winner
        if winner.beats_zero or self._judged(winner.fit, winner.spread, 1.0)[1].error < 1:
            outcome = self._outcome(winner.fit, winner.spread, winner.optimism)
        if outcome and outcome.doubt.error < 1:
            return outcome
        if resort := self._limits.within(lambda: last_resort(path, DOUBTFUL)):
            return self._unchecked(resort)
        return outcome or self._outcome(path.origin, 0.0, 1.0)._replace(doubt=Doubt(math.inf))

    def _with_context(self, answer: Answer, findings: Findings, doubt: Doubt) -> Outcome:
        path, rows, neighbours = self._path, self._rows, self._contest.neighbours
        slow_noise = np.full(self._hidden.size, np.nan, path.model.y.dtype)
        if neighbours.correlation:
            slow_noise[rows.places[~path.stuck]] = neighbours.residual
        start = Start(self._screening.copies, rows.spread(path.stuck), slow_noise, path.least_error, self._least_spread)
        return Outcome(answer, findings, doubt, neighbours.correlation, start)

    def _outcome(self, fit: PathFit, spread: float, optimism: float) -> Outcome:
        """All is judged by the residual of the x that the user gets."""
        answer, solution = self._finished(fit)
        errors = solution.residual(self._request.model) / self._screening.excess
        r = errors[self._rows.places]
        if fit is not self._path.origin and (unseen := leave_one_out(fit.setting.loss, r, fit.df)).inflation < math.inf:
            fit = fit._replace(point=replace(fit.point, r=r), unseen=unseen)
        errors[self._rows.places] = fit.unseen.residuals
        noise, doubt = self._judged(fit, spread, optimism)
        outliers = np.abs(errors) > noise.limit * np.where(self._hidden, optimism, 1.0)
        return self._with_context(answer, Findings(solution, errors, outliers, noise, self._hidden), doubt)

    def _unchecked(self, fit: PathFit) -> Outcome:
        """Any row could be an outlier, and all of y could be noise."""
        (answer, solution), noise = self._finished(fit), self._judged(self._path.origin, 0.0, 1.0)[0]
        errors = solution.residual(self._request.model)
        findings = Findings(solution, errors, np.abs(errors) > noise.limit, noise, self._hidden)
        return self._with_context(answer, findings, Doubt(math.inf, is_unchecked=True))

    def _judged(self, fit: PathFit, spread: float, optimism: float) -> tuple[Noise, Doubt]:
        noise = noise_of(fit, self._plain_rows, spread, self._least_spread)
        return noise, doubt_of(self._path, fit, noise, optimism, centred_y(self._searched))

    def _finished(self, fit: PathFit) -> tuple[Answer, Solution]:
        request, rows = self._request, Rows.without(self._hidden)
        has_other_rows = bool(self._screening.copies.any()) or self._screening.shortens
        answer = finished(request.on_rows(rows), self._path, fit, has_other_rows, self._limits)
        result = answer.result
        if result.dual is not None:
            answer = answer._replace(result=replace(result, dual=rows.spread(result.dual)))
        return answer, Solution(result.x, np.atleast_1d(result.intercept) if request.intercept else None)
