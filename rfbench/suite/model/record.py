"""What is stored of a cell. It is plain JSON data."""

from typing import Any, Literal, NotRequired, TypedDict, cast

FORMAT = 1
FAILURES = ("error", "timeout", "lost")  # the statuses of a cell that gave no result

Kind = Literal["root finder", "auto", "solver"]


class Settings(TypedDict):
    """What was asked."""

    problem: str
    bundled: bool
    params: dict[str, Any]
    seed: int | None
    loss: str
    loss_params: dict[str, float]
    sigma_ratio: float | str
    method: str
    inner: str
    tol: float | None
    max_iter: int | None
    digests: list[str]  # of rfbench's code, and then of each plug-in


class Measured(TypedDict, total=False):
    """What came of it. In a record each of these is present, and None where it is not known."""

    kind: Kind | None
    rho_r: float | None
    x_norm1: float | None
    nnz: int | None
    iter: int | None
    matvecs: int | None
    seconds: float | None
    lower_bound: float | None
    error: float | None  # the larger of the excess misfit and the excess over the optimal norm, as shares
    recovery_error: float | None
    m: int | None
    n: int | None
    rho_y: float | None
    sigma: float | None
    history: list[list[float]]  # each step's τ and ρ
    versions: dict[str, str]


class Outcome(Measured):
    status: str
    message: str
    traceback: NotRequired[str]  # of a fault of ours


class Record(Settings, Outcome):
    format: int
    key: str
    timeout: float | None


def completed(stored: dict[str, Any]) -> Record:
    """With the fields that it lacks, because its cell failed or an earlier release wrote it."""
    kind = (
        {"kind": "auto" if stored["method"] == "auto" else "root finder"}
        if "kind" not in stored and stored.get("iter") is not None
        else {}
    )
    blank: dict[str, Any] = {**dict.fromkeys(Measured.__annotations__), "history": [], "versions": {}}
    return cast(Record, blank | stored | kind)


def is_record(stored: dict[str, Any]) -> bool:
    return Record.__required_keys__ <= stored.keys()
