"""`rfbench solve` on a CSV file, beside a script that only reads it with pandas. Run nothing else meanwhile.

Usage: python docs/benchmark/reading.py [MEGABYTES …]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

PEER = "import sys, pandas; pandas.read_csv(sys.argv[1], sep=sys.argv[2], decimal=sys.argv[3])"
# A child's peak of memory counts that of its parent at the fork, so a small process stands between.
MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
# The columns, the decimals (None for all 17 digits), whether there is a text column, and the decimal mark.
SHAPES = {
    "tall, 17 digits": (20, None, False, "."),
    "tall, 3 decimals": (20, 3, False, "."),
    "tall, whole numbers": (20, 0, False, "."),
    "narrow, 3 decimals": (3, 3, False, "."),
    "narrow, whole numbers": (5, 0, False, "."),
    "wide, 17 digits": (10_000, None, False, "."),
    "wide, whole numbers": (10_000, 0, False, "."),
    "tall, decimal commas": (20, 6, False, ","),
    "wide, decimal commas": (2000, 3, False, ","),
    "a text column, dropped": (20, 6, True, "."),
}


def table(rows: int, columns: int, decimals: int | None, has_text: bool) -> pd.DataFrame:
    values = 3 * np.random.default_rng(0).standard_normal((rows, columns))
    values[:, -1] = values[:, :2].sum(axis=1) + 0.1 * values[:, -1]
    values = values if decimals is None else values.round(decimals).astype(float if decimals else int)
    frame = pd.DataFrame(values, columns=[*(f"x{k}" for k in range(columns - 1)), "y"])
    return frame.assign(note=[f"sample {k}" for k in range(rows)]) if has_text else frame


def cost(*arguments: str) -> tuple[float, int]:
    """Seconds, and the peak of memory in megabytes."""
    began = time.perf_counter()
    peak = subprocess.check_output([sys.executable, "-c", MEASURE, sys.executable, *arguments])
    return time.perf_counter() - began, int(peak) // 1024


def main(sizes: list[int], path: Path) -> None:
    print("| table | MB | our seconds | over pandas' | our MB | over pandas' |\n" + "| --- " * 6 + "|")
    for name, (*shape, mark) in SHAPES.items():
        delimiter = ";" if mark == "," else ","
        for size in sizes:
            rows = int(size * 1e6 * 50 / len(table(50, *shape).to_csv(index=False, header=False)))
            table(rows, *shape).to_csv(path, index=False, sep=delimiter, decimal=mark)
            line = ["-m", "rfbench", "solve", str(path), "--target", "y", "--sigma-ratio", "0.5"]
            line += ["--drop", "note"] * shape[2]
            turns = [(cost(*line), cost("-c", PEER, str(path), delimiter, mark)) for _ in range(3)]
            (seconds, peak), (peer_seconds, peer_peak) = np.median(turns, axis=0)
            ratios = f"{seconds:.1f} | {seconds / peer_seconds:.2f} | {peak:.0f} | {peak / peer_peak:.2f}"
            print(f"| {name} | {path.stat().st_size / 1e6:.0f} | {ratios} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main([int(size) for size in sys.argv[1:]] or [50], Path(folder) / "table.csv")
