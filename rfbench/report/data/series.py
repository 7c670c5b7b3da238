"""What tells the records of a study apart.

A loss or a method that was run with several settings makes several series, each named for what varies. The records are
put in one fixed order, so that nothing in a report depends on the order of a config's lists.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict
from numbers import Real
from typing import Any

from rfbench.report.data import labels
from rfbench.report.data.columns import Row
from rfbench.solver.model.losses import Huber, StudentT
from rfbench.suite.model.record import CHOSEN, RESERVED, rank

Settings = dict[str, Any]

_DEFAULT_SCALES = {"huber": asdict(Huber()), "student": asdict(StudentT())}
_METHODS = ["auto", *labels.METHODS]
_LOSSES = [*labels.LOSSES]
OURS = ("inner", "tol", "max_iter", "patience")  # the settings of a method that are not its own arguments
_TAKEN = RESERVED - {*OURS, "m", "n"}


def loss_settings(record: Row) -> Settings:
    return _DEFAULT_SCALES.get(record["loss"], {}) | dict(record["loss_params"])


def method_settings(record: Row) -> Settings:
    """A keyword argument of the user's may have the name of a setting of ours. It then gets the method's before it."""
    ours = {key: record[key] for key in OURS}
    own = record["method_params"].items()
    return {f"{record['method']}.{key}" if key in ours else key: value for key, value in own} | ours


def settings_of(record: Row) -> Settings:
    """Each under its own name; or as OWNER.name, if another of the record has that name."""
    flat: Settings = {}
    parts = {"method": method_settings(record), "loss": loss_settings(record), "problem": record["params"]}
    for owner, settings in parts.items():
        for key, value in settings.items():
            is_taken = key in flat or key in _TAKEN or key in record["metrics"]
            flat[f"{record[owner]}.{key}" if is_taken else key] = value
    return flat


def own_name(key: str) -> str:
    """Without the OWNER that `settings_of` puts before a name that is taken."""
    return key.rpartition(".")[2]


def loss_of(record: Row) -> str:
    """Its series: the loss, with its settings that vary."""
    return labels.variant(record["loss"], record.get("loss_varied", {}))


def method_of(record: Row) -> str:
    return labels.variant(record["method"], record.get("method_varied", {}))


def answer_of(record: Row) -> str:
    """The series of its x. rfbench's methods all aim at the same x, so they share one unless their settings vary."""
    stands_apart = record.get("method_varied") or record["kind"] == "solver"
    return f"{loss_of(record)}, {method_of(record)}" if stands_apart else loss_of(record)


def arranged(records: Sequence[Row]) -> list[Row]:
    """In the fixed order, each with those of its settings that vary as `loss_varied` and `method_varied`."""
    if all("loss_varied" in record for record in records):
        return list(records)
    losses, methods = _varied(records, "loss", loss_settings), _varied(records, "method", method_settings)
    # A difference between two methods counts too, unless it is only that each has its default.
    shared = {key for key in ("inner", "max_iter", "tol") if len({r[key] for r in records} - {None}) > 1}
    kinds = {record["method"]: record["kind"] for record in records if record["kind"]}  # a failed cell may not know
    return [
        {
            **record,
            "kind": kinds.get(record["method"]),
            "loss_varied": _only(loss_settings(record), losses[record["loss"]]),
            "method_varied": {}
            if record["loss"] == CHOSEN
            else _only(method_settings(record), methods[record["method"]] | shared),
        }
        for record in sorted(records, key=_place)
    ]


def varying_keys(settings: Iterable[Mapping[str, Any]]) -> list[str]:
    """Those with several values. To lack a key counts as one."""
    distinct = list({repr(each): each for each in settings}.values())
    keys = dict.fromkeys(key for each in distinct for key in each)
    return [key for key in keys if len({repr(each.get(key)) for each in distinct}) > 1]


def _varied(records: Sequence[Row], owner: str, settings: Callable[[Row], Settings]) -> dict[str, set[str]]:
    names = {record[owner] for record in records}
    return {name: set(varying_keys(settings(r) for r in records if r[owner] == name)) for name in names}


def _only(settings: Settings, keys: set[str]) -> Settings:
    return {key: value for key, value in settings.items() if key in keys and value is not None}


def _place(record: Row) -> tuple[Any, ...]:
    return (
        record["problem"],
        _ranks(record["params"]),
        _rank_of_name(record["loss"], _LOSSES),
        _ranks(loss_settings(record)),
        rank(-ratio if isinstance(ratio := record["sigma_ratio"], Real) else ratio),
        _rank_of_name(record["method"], _METHODS),
        _ranks(method_settings(record)),
        rank(record["seed"]),
    )


def _rank_of_name(name: str, built_in: list[str]) -> tuple[int, str]:
    return built_in.index(name) if name in built_in else len(built_in), name


def _ranks(settings: Mapping[str, Any]) -> list[tuple[str, tuple[float, str]]]:
    return [(key, rank(value)) for key, value in sorted(settings.items())]
