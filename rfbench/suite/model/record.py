"""What is stored of a cell. It is plain JSON data."""

import json
from collections.abc import Mapping
from typing import Any, Literal, NotRequired, TypedDict, cast

FORMAT = 1
FAILURES = ("error", "timeout", "lost")  # the statuses of a cell that gave no result
CHOSEN = "chosen"  # the loss and the σ of a cell of `recover`

Kind = Literal["root finder", "auto", "solver", "recover"]
CurveKind = Literal["steps", "iterates", "tolerances", "answer"]  # what the points of a curve are
# The settings that format 1 may lack.
_ADDED: dict[str, Any] = {"curves": False, "repeats": 1, "patience": None, "method_params": {}, "method_seed": None}


class Point(TypedDict):
    """Of a convergence curve."""

    seconds: float
    matvecs: int | None
    work: float | None
    error: float


class Settings(TypedDict):
    """What was asked."""

    problem: str
    bundled: bool
    params: dict[str, Any]
    seed: int | None  # None if neither the problem nor the method takes one
    loss: str
    loss_params: dict[str, Any]
    sigma_ratio: float | str
    method: str
    method_params: dict[str, Any]
    method_seed: int | None
    inner: str
    tol: float | None
    max_iter: int | None
    curves: bool
    repeats: int
    patience: float | None
    digests: list[str]  # of rfbench's code, then of each plug-in, and of each file that a bundled problem reads


class Measured(TypedDict, total=False):
    """What came of it. In a record each of these is present, and None where it is not known."""

    kind: Kind | None
    rho_r: float | None
    x_norm1: float | None
    nnz: int | None
    iter: int | None
    matvecs: int | None
    work: float | None  # all multiplications by entries of D or of what is made from it, in products
    seconds: float | None
    product_seconds: float | None  # of one product with D's adjoint, if the run was repeated
    lower_bound: float | None
    error: float | None  # the largest of the excess misfit, the excess norm and what breaks x ≥ 0, as shares
    recovery_error: float | None
    m: int | None
    n: int | None
    is_matrix: bool | None  # rather than an operator
    rho_y: float | None
    sigma: float | None
    metrics: dict[str, float | None]  # the user's own, each of which is also a field of the record
    history: list[list[float]]  # each step's τ and ρ
    curve: list[Point]
    curve_kind: CurveKind | None
    versions: dict[str, str]
    instance_digest: str | None  # of D, y, x_true, the noise and the model
    module_digests: list[dict[str, str]]  # for each plug-in, of the user's modules that it has imported
    metric_digests: (
        list[dict[str, str]] | None
    )  # likewise for each file of metrics, and of that file. None without an x
    before_metrics: list[str] | None  # the status and message of the solve, which a metric that fails replaces
    processor: str | None
    run_date: str | None  # in UTC


class Outcome(Measured):
    status: str
    message: str
    traceback: NotRequired[str]  # of a fault of ours


class Record(Settings, Outcome):
    format: int
    key: str
    timeout: float | None


RESERVED = {*Record.__annotations__, "seeds", "converged"}
"""The names that a record or a summary has for columns of its own."""


def completed(stored: dict[str, Any]) -> Record:
    """With the fields that it lacks, because its cell failed or an earlier release wrote it."""
    kind = (
        {"kind": "auto" if stored["method"] == "auto" else "root finder"}
        if "kind" not in stored and stored.get("iter") is not None
        else {}
    )
    blank: dict[str, Any] = {
        **dict.fromkeys(Measured.__annotations__),
        "history": [],
        "versions": {},
        "module_digests": [],
    }
    metrics = stored.get("metrics") or {}
    curve = [point | {"work": point.get("work")} for point in stored.get("curve") or []]
    return cast(Record, metrics | _ADDED | blank | stored | kind | {"metrics": metrics, "curve": curve})


def is_record(stored: dict[str, Any]) -> bool:
    return Record.__required_keys__ - _ADDED.keys() <= stored.keys()


def instance_key(record: Mapping[str, Any]) -> str:
    """The problem and its parameters, in whichever order a config has those."""
    return repr((record["problem"], sorted(record["params"].items())))


def rank(value: Any) -> tuple[float, str]:
    """To sort a setting's values: numbers by their size, and then all else by its text."""
    return (float(value), "") if isinstance(value, int | float) else (float("inf"), json.dumps(value))
