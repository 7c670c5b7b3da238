"""The benchmark's records as tables: each peer's time over ours, where both answers are right."""

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import geometric_mean

from rfbench.report.data import labels
from rfbench.report.data.columns import Column, Row
from rfbench.report.data.records import RATIO, grouped

FASTEST = "the fastest"
_SUITE, _CASE, _PEER = Column("suite", "suite"), Column("case", "case"), Column("peer", "peer")
MEASUREMENTS = [
    _SUITE,
    _CASE,
    RATIO,
    _PEER,
    *(Column(key, key) for key in ("status", "speedup", "our_seconds", "peer_seconds", "our_products")),
    *(Column(key, key) for key in ("our_misfit", "peer_misfit", "our_norm", "peer_norm", "our_error", "peer_error")),
]
_SPEED = [
    Column("speedup", "our speed-up", ".3g"),
    Column("least", "least", ".3g"),
    Column("our_products", "our time in products", ".0f"),
    Column("our_error", "our error", ".0e"),
    Column("peer_error", "peer's error", ".0e"),
    Column("status", "left out"),
]
BY_CASE = [_SUITE, _CASE, _PEER, Column("our_ms", "our ms", ".4g"), Column("peer_ms", "peer's ms", ".4g"), *_SPEED]
BY_SUITE = [_SUITE, _PEER, Column("total", "in total time", ".3g"), *_SPEED]
WINNERS = Column("winners", "which is fastest")  # only where there is room
LEGEND = (
    "Ours is rfbench, and a speed-up is the peer's time over ours: the geometric mean over σ, the least at any σ, "
    "or that of the total times. An answer is left out of them if it misses the peer's tol, of 1e-5 or 1e-6, or is "
    'unfinished when its time is up. "The fastest" is, at each σ of each case, the quickest peer that is right.'
)
_STATUSES = {"converged": "ok", "time_limit": "unfinished", "timeout": "unfinished"}


def measurements(suite: str, ours: Row, peers: Sequence[Row]) -> Iterator[Row]:
    """A row for each peer. Only a right answer has a speed-up."""
    case = labels.instance(ours) + f", {ours['loss']}" * (ours["loss"] != "ls")
    for peer in peers:
        name = peer["method"] + f"-{peer['inner']}" * (peer["inner"] != "auto")
        row = {"suite": suite, "case": case, "sigma_ratio": ours["sigma_ratio"], "peer": name}
        row |= {"status": _status(ours, peer), "message": peer["message"]}
        row |= _side("our", ours, peer) | _side("peer", peer, ours)
        if ours["status"] == "converged":
            row["our_products"] = ours["seconds"] / ours["product_seconds"]
        yield row | ({"speedup": peer["seconds"] / ours["seconds"]} if row["status"] == "ok" else {})


def _with_fastest(rows: Sequence[Row]) -> list[Row]:
    """Without the peers that cannot take a case, and with one more row for each σ: that of its fastest right peer."""
    extended: list[Row] = []
    for same in grouped(rows, lambda row: (row["suite"], row["case"], row["sigma_ratio"])).values():
        ran = [row for row in same if row["status"] != "skipped"]
        if right := [row for row in ran if "speedup" in row]:
            best = min(right, key=lambda row: row["speedup"])
            extended.append({**best, "peer": FASTEST, "winner": best["peer"]})
        elif ran:
            ours = {key: value for key, value in ran[0].items() if not key.startswith("peer_")}
            extended.append(ours | {"peer": FASTEST, "status": "without a right peer"})
        extended += ran
    return extended


def _status(ours: Row, peer: Row) -> str:
    if ours["status"] != "converged":
        return "data not installed" if "ModuleNotFoundError" in ours["message"] else f"ours ended {ours['status']}"
    if peer["status"] in ("error", "lost"):
        return f"crashed: {peer['message'].split(': ', 1)[-1]}"[:100]
    if peer["status"] == "skipped" and "is not installed" in peer["message"]:
        return "not installed"
    return str(_STATUSES.get(peer["status"], peer["status"]))


def _side(side: str, record: Row, other: Row) -> dict[str, float]:
    if record["x_norm1"] is None:
        return {}
    # At σ = 0 the misfit is given as a share of ρ(y).
    misfit, norm, error = record["rho_r"] / (record["sigma"] or record["rho_y"]), record["x_norm1"], record["error"]
    if error is None:  # without a certificate, the lower norm of two answers is the best that is known
        least = min(norm, other["x_norm1"]) if other["status"] == "converged" else norm
        error = max(misfit - 1, norm / least - 1 if least else 0)
    values = {"seconds": record["seconds"], "misfit": misfit, "norm": norm, "error": error}
    return {f"{side}_{name}": value for name, value in values.items()}


def by_suite(rows: Sequence[Row]) -> list[Row]:
    return [_summary(group) for group in _groups(rows, "suite")]


def by_case(rows: Sequence[Row]) -> list[Row]:
    return [_summary(group) for group in _groups(rows, "suite", "case")]


def _groups(rows: Sequence[Row], *keys: str) -> Iterator[list[Row]]:
    """By `keys`, and within those by peer."""
    for same in grouped(_with_fastest(rows), lambda row: tuple(row[key] for key in keys)).values():
        yield from grouped(same, lambda row: row["peer"]).values()


def _summary(group: Sequence[Row]) -> Row:
    """Geometric means of the times, the least speed-up at any one σ, and the worst errors."""
    left_out = Counter(row["status"].partition(":")[0] for row in group if row["status"] != "ok")
    line = {key: group[0][key] for key in ("suite", "case", "peer")}
    line["status"] = "; ".join(f"{count} of {len(group)} {status}" for status, count in left_out.items())
    winners = Counter(row["winner"] for row in group if "winner" in row)
    line["winners"] = ", ".join(
        f"{name} {count}" if len(winners) > 1 else name for name, count in winners.most_common()
    )
    for key in ("our_error", "peer_error"):
        line[key] = max((row[key] for row in group if key in row), default=None)
    if solved := [row for row in group if "our_products" in row]:
        line["our_ms"] = 1e3 * geometric_mean(row["our_seconds"] for row in solved)
        line["our_products"] = geometric_mean(row["our_products"] for row in solved)
    if timed := [row for row in group if "speedup" in row]:
        line["speedup"] = geometric_mean(row["speedup"] for row in timed)
        line["peer_ms"] = 1e3 * geometric_mean(row["peer_seconds"] for row in timed)
        line["total"] = sum(row["peer_seconds"] for row in timed) / sum(row["our_seconds"] for row in timed)
        worst = min(timed, key=lambda row: row["speedup"])
        line["least"], line["worst"] = worst["speedup"], f"{worst['case']} at {worst['sigma_ratio']}"
    return line


def worst_cases(rows: Sequence[Row]) -> list[str]:
    """For each suite, where our lead over the fastest peer is least."""
    fastest = [line for line in by_suite(rows) if line["peer"] == FASTEST and "worst" in line]
    return [f"{line['suite']}: {line['least']:.2g}× on {line['worst']}" for line in fastest]


def troubles(rows: Sequence[Row]) -> list[str]:
    """For each peer that did not run, or crashed, the first reason."""
    failed = [row for row in rows if row["status"].startswith(("crashed", "skipped", "not installed"))]
    groups = grouped(failed, lambda row: (row["peer"], row["status"].partition(":")[0]))
    return [f"{peer}, {len(same)} × {status}: {same[0]['message']}" for (peer, status), same in groups.items()]
