"""Methods are compared on the same data, or not at all."""

from collections.abc import Iterable, Mapping
from typing import Any

from rfbench.solver.model.errors import InputValueError
from rfbench.suite.model.record import instance_key


class SameInstances:
    """Refuses a record that was measured on other data than an earlier one of its problem, parameters and seed."""

    def __init__(self, records: Iterable[Mapping[str, Any]]) -> None:
        self._firsts: dict[str, dict[int | None, Mapping[str, Any]]] = {}
        for record in records:
            self.admit(record)

    def admit(self, record: Mapping[str, Any]) -> None:
        """A record without a seed is of a problem that takes none, so it must agree with those of every seed."""
        if record["instance_digest"] is None:  # its cell failed, or an earlier release wrote it
            return
        by_seed, seed = self._firsts.setdefault(instance_key(record), {}), record["seed"]
        if seed in by_seed:
            _require_same(by_seed[seed], record)
            return
        for other in by_seed.values() if seed is None else filter(None, [by_seed.get(None)]):
            _require_same(other, record)
        by_seed[seed] = record


def _require_same(first: Mapping[str, Any], second: Mapping[str, Any]) -> None:
    if first["instance_digest"] != second["instance_digest"]:
        cells = " and ".join(f"{r['method']} ({r['loss']}, {r['sigma_ratio']})" for r in (first, second))
        seed = "" if second["seed"] is None else f" at the seed {second['seed']}"
        raise InputValueError(
            f"{cells} were given different instances of {second['problem']}{seed}, so they cannot be compared. "
            "If its build() draws random numbers, give their generator a seed. "
            "If a file that it reads has changed, run into a new folder"
        )
