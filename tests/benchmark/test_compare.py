"""The benchmark's bookkeeping. Nothing here asserts a time."""

import json
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from rfbench import load_problem
from rfbench.benchmark.cases import SUITES, Case
from rfbench.benchmark.peers import PEERS


def test_peers_are_judged_by_their_x_and_their_failures_are_listed(cli, monkeypatch):
    small = partial(load_problem, "gauss-en", m=20, n=50, k=3)
    cases = [
        Case("small", small, "ls", ("spgl1", "lars", "celer", "lazy", "broken")),
        Case("small", small, "huber", ("cvxpy", "illinois-spg")),
    ]
    monkeypatch.setitem(SUITES, "dense", lambda full: cases)
    monkeypatch.setitem(PEERS, "lazy", lambda task: lambda: np.zeros(50))
    monkeypatch.setitem(PEERS, "broken", lambda task: lambda: 1 / 0)
    monkeypatch.setitem(sys.modules, "celer", None)
    result = cli("compare --suite dense --out out --format json")
    rows = {row["peer"]: row for row in json.loads(result.stdout) if row["sigma_ratio"] == 0.05}
    assert result.exit_code == 0
    assert rows["celer"]["status"] == "not installed"
    assert rows["broken"]["status"].startswith("crashed: ZeroDivisionError")
    assert rows["lazy"]["peer_error"] == pytest.approx(1 / 0.05 - 1)
    for peer in ("spgl1", "lars", "cvxpy", "illinois-spg"):
        assert rows[peer]["peer_norm"] == pytest.approx(rows[peer]["our_norm"], rel=1e-4)
    assert {path.name for path in Path("out").iterdir()} == {"compare.csv", "compare.md", "compare.png"}
