"""Our own verdicts on methods and losses are those that `report --versus` gives."""

from collections.abc import Sequence

from rfbench.report.data import labels
from rfbench.report.data.choice import Choice
from rfbench.report.data.columns import Row
from rfbench.report.data.series import arranged
from rfbench.report.data.versus import Comparison, compare
from rfbench.report.text.tables import render
from rfbench.suite.model.record import CHOSEN

_TITLES = {**labels.METHODS, **labels.LOSSES}
_TITLES |= {"brent": "Brent", "inexact-newton": "inexact Newton", "inexact-secant": "inexact secant"}


class Verdicts:
    def __init__(self, records: Sequence[Row], reference: str, *measures: str, by: Sequence[str] = ()) -> None:
        self._comparison: Comparison = compare(arranged(records), Choice(by=by, measure=measures, versus=reference))

    def of(self, method: str, measure: str, **place: object) -> Row:
        wanted = {"method": method, "measure": measure, **place}
        (row,) = (row for row in self._comparison.rows if wanted.items() <= row.items())
        return row

    @property
    def rows(self) -> list[Row]:
        return self._comparison.rows

    @property
    def table(self) -> str:
        titled = self._comparison._replace(reference=title(self._comparison.reference))
        return render(
            [{**row, "method": title(row["method"])} for row in self.rows], titled.for_reading()[0], "markdown"
        )


def title(name: str) -> str:
    return _TITLES.get(name, name)


def losses_as_methods(records: Sequence[Row]) -> list[Row]:
    """So that the answers of one method under several losses are paired."""
    return [r if r["loss"] == CHOSEN else {**r, "method": r["loss"], "loss": "any", "loss_params": {}} for r in records]
