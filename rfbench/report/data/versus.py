"""Is one method better than another? Their cells are paired by case, so that no difference of problems blurs it."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import fmean, stdev
from typing import Any, NamedTuple

from rfbench.report.data import labels, measures
from rfbench.report.data.cases import by_case
from rfbench.report.data.choice import Choice, column_for, fields_of, is_named
from rfbench.report.data.columns import Column, Row
from rfbench.report.data.records import converged, effort, grouped
from rfbench.report.data.series import OURS, method_of, varying_keys
from rfbench.solver.model.errors import InputValueError
from rfbench.suite.model.record import CHOSEN

LEVEL = 0.05  # of the test, and 1 less that of the interval
_FINISHED = ("converged", "unrecovered")  # to find that nothing can be recovered is an answer too
_NEED_A_SIGMA = ("rho_r", "error")  # so that they mean something else for `recover`
_FIELDS = ("method", "measure", "pairs", "wins", "ties", "losses", "ratio", "ratio_low", "ratio_high", "p")
_FURTHER = ("verdict", "ratio_pairs", "unfinished", "reference_unfinished")


class _Pair(NamedTuple):
    own: Row
    reference: Row


class Comparison(NamedTuple):
    reference: str
    by: list[Column]
    rows: list[Row]  # one for each value of `by`, each other method and each measure
    unpaired: dict[str, int]  # for each method, its cells and the reference's that the other has no counterpart of

    @property
    def compared(self) -> list[Row]:
        return [row for row in self.rows if row["pairs"]]

    @property
    def _has_failures(self) -> bool:
        return any(row["unfinished"] or row["reference_unfinished"] for row in self.compared)

    def with_every_digit(self) -> list[Column]:
        return [*self.by, *(Column(key, key) for key in _FIELDS + _FURTHER)]

    def for_reading(self) -> tuple[list[Column], int]:
        """And how many of them say what a row is about."""
        about = [*self.by, Column("method", "method"), Column("measure:text", "measure")]
        counts = [Column(key, key, "d") for key in ("wins", "ties", "losses")]
        sizes = [Column("ratio:text", "ratio [95 %]", "s"), Column("p", "p", ".2g")]
        verdict = Column("verdict", f"against {self.reference}")
        failures = [Column("unfinished:text", "unfinished: method / reference", "s")] * self._has_failures
        return [*about, *counts, *sizes, verdict, *failures], len(about)

    def notes(self) -> Iterator[str]:
        yield (
            f"Each method is paired with {self.reference} on the same instance, seed, loss and σ. A win is a lower "
            f"value, and the ratio is the geometric mean of its value over that of {self.reference}. p is from a sign "
            f"test, after Holm's correction for the number of rows ({len(self.compared)}); a verdict needs p < {LEVEL}."
        )
        if self._has_failures:
            yield (
                "A cell that failed or was skipped loses to one that finished, and two such cells tie. "
                "Those pairs are not in the ratio."
            )
        if counts := [f"{count} for {method}" for method, count in self.unpaired.items() if count]:
            yield f"Cells that only one of the two methods was given are left out: {', '.join(counts)}."
        lacking = grouped((row for row in self.rows if not row["pairs"]), lambda row: row["method"])
        for method, rows in lacking.items():
            yield f"{method} has no pairs to compare by {', '.join(dict.fromkeys(row['measure'] for row in rows))}."


def strongest(records: Sequence[Row]) -> str | None:
    """A reference for a reader who has named none: the first of the series that converged most often."""
    series = grouped(records, method_of)
    return max(series, key=lambda name: len(converged(series[name]))) if len(series) > 1 else None


def compare(records: Sequence[Row], choice: Choice) -> Comparison:
    """For `arranged` records."""
    assert choice.versus
    reference = _reference(records, choice.versus)
    swept = varying_keys({key: cell[key] for key in OURS} for cell in reference)
    others = [record for record in records if not is_named(record, choice.versus)]
    if not others:
        raise InputValueError(f"--versus: there is no other method to compare {choice.versus} with")
    keys = [key for key in choice.by if key != "method"]
    by = [column_for(key)._replace(key=f"by.{key}" if key in _FIELDS + _FURTHER else key) for key in keys]
    usual = [effort(records) if name == "work" else name for name in measures.USUAL]
    names = [name for name in choice.measures_of(records, usual) if choice.measure or measures.values(records, name)]

    places: dict[str, list[dict[str, Any]]] = {}
    unpaired: dict[str, int] = {}
    for method, cells in grouped(others, lambda record: _name_without(swept, record)).items():
        pairs = list(_pairs(cells, reference, swept))
        unpaired[method] = len(cells) + len(reference) - len({id(cell) for pair in pairs for cell in pair})
        groups: dict[str, list[_Pair]] = {}
        for pair in pairs:
            groups.setdefault(repr(_values(keys, pair)), []).append(pair)
        for place, same in (groups or {"": []}).items():
            about = {c.key: value for c, value in zip(by, _values(keys, same[0]), strict=True)} if same else {}
            places.setdefault(place, []).extend({**about, "method": method, **_row(same, name)} for name in names)
    rows = [row for same in places.values() for row in same]
    _add_verdicts([row for row in rows if row["pairs"]])
    return Comparison(_name_without(swept, reference[0]), by, [*rows], unpaired)


def _reference(records: Sequence[Row], name: str) -> list[Row]:
    cells = [record for record in records if is_named(record, name)]
    if not cells:
        raise InputValueError(f"--where leaves no cell of {name}")
    if keys := varying_keys(cell["method_params"] for cell in cells):
        series = ", ".join(map(repr, grouped(cells, method_of)))
        raise InputValueError(f"--versus: {name} ran with several values of {' and '.join(keys)}; choose from {series}")
    return cells


def _name_without(keys: Sequence[str], record: Row) -> str:
    return labels.variant(record["method"], {k: v for k, v in record["method_varied"].items() if k not in keys})


def _pairs(cells: Sequence[Row], reference: Sequence[Row], swept: Sequence[str]) -> Iterator[_Pair]:
    """Where the reference ran with several `inner` or `tol`, a pair agrees in those too. `recover` has neither."""
    own = set(map(id, cells))
    for setting, same in grouped(reference, lambda cell: repr([cell[key] for key in swept])).items():
        alike = [cell for cell in cells if cell["loss"] == CHOSEN or repr([cell[key] for key in swept]) == setting]
        for rivals in by_case([*alike, *same]).values():
            if id(rivals[0]) in own and id(rivals[-1]) not in own:
                yield _Pair(rivals[0], rivals[-1])


def _values(keys: Sequence[str], pair: _Pair) -> list[Any]:
    """A cell that chose its own loss, or took no seed, has those of the other."""
    if not keys:
        return []
    own, other = map(fields_of, pair)
    return [other.get(key) if own.get(key) in (None, CHOSEN) else own[key] for key in keys]


def _row(pairs: Sequence[_Pair], name: str) -> dict[str, Any]:
    numbers = list(_numbers(pairs, name))
    signs = Counter((own > other) - (own < other) for own, other in numbers)
    logs = [math.log(own / other) for own, other in numbers if 0 < own < math.inf and 0 < other < math.inf]
    unfinished = [sum(math.isinf(pair[side]) for pair in numbers) for side in (0, 1)]
    counted = measures.to_read([cell for pair in pairs for cell in pair], [name])
    return {
        "measure": name,
        "measure:text": measures.title(counted[0] if counted else name),
        "pairs": len(numbers),
        "wins": signs[-1],
        "ties": signs[0],
        "losses": signs[1],
        "ratio_pairs": len(logs),
        "unfinished": unfinished[0],
        "reference_unfinished": unfinished[1],
        "unfinished:text": "{} / {}".format(*unfinished),
        **_ratio(logs),
    }


def _numbers(pairs: Sequence[_Pair], name: str) -> Iterator[tuple[float, float]]:
    """An unfinished cell counts as infinite; but not on a problem where finished ones lack the measure, as a method
    would then be judged by its failures alone.
    """
    alike = [pair for pair in pairs if _is_alike(pair, name)]
    numbers = [(_number(pair.own, name), _number(pair.reference, name)) for pair in alike]
    unmeasured = {pair.own["problem"] for pair, both in zip(alike, numbers, strict=True) if None in both}
    for pair, (own, other) in zip(alike, numbers, strict=True):
        if own is None or other is None:
            continue
        if pair.own["problem"] not in unmeasured or math.inf not in (own, other):
            yield own, other


def _is_alike(pair: _Pair, name: str) -> bool:
    if name == "iter":
        return len({cell["kind"] for cell in pair} - {None}) < 2
    return name not in _NEED_A_SIGMA or CHOSEN not in (cell["loss"] for cell in pair)


def _number(cell: Row, name: str) -> float | None:
    return next(iter(measures.values([cell], name)), None) if cell["status"] in _FINISHED else math.inf


def _ratio(logs: Sequence[float]) -> dict[str, Any]:
    """With Student's interval for the mean of the logarithms."""
    from scipy import stats

    if not logs:
        return {}
    ratio = math.exp(fmean(logs))
    if len(logs) == 1:
        return {"ratio": ratio, "ratio:text": measures.short(ratio)}
    spread = math.exp(min(stats.t.ppf(1 - LEVEL / 2, len(logs) - 1) * stdev(logs) / len(logs) ** 0.5, 700))
    low, high = ratio / spread, ratio * spread
    text = "{} [{}, {}]".format(*map(measures.short, (ratio, low, high)))
    return {"ratio": ratio, "ratio_low": low, "ratio_high": high, "ratio:text": text}


def _add_verdicts(rows: Sequence[dict[str, Any]]) -> None:
    """The sign test assumes nothing of the sizes, so it can count failures, and small whole numbers that often tie.

    Holm (1979): the k-th least of n values of p is multiplied by n − k + 1, and none may then fall below an earlier.
    """
    from scipy import stats

    plain = [stats.binomtest(r["wins"], untied).pvalue if (untied := r["wins"] + r["losses"]) else 1.0 for r in rows]
    p = 0.0
    for earlier, place in enumerate(sorted(range(len(rows)), key=plain.__getitem__)):
        p, row = min(max(p, float(plain[place]) * (len(rows) - earlier)), 1.0), rows[place]
        # Whether more of a user's metric is better, only the user knows.
        lower, higher = ("better", "worse") if row["measure"] in measures.USUAL else ("lower", "higher")
        row |= {"p": p, "verdict": "unclear" if p >= LEVEL else lower if row["wins"] > row["losses"] else higher}
