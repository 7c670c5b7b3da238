import math
import re
from pathlib import Path

from rfbench.report.data.methods import performance_ratios

PROBLEM = """
import rfbench
def build(note=""):
    return rfbench.load_problem("jitter")
"""
METHOD = """
def find_root(psi):
    raise ValueError("<script>alert(1)</script>")
"""


def test_profile_by_hand():
    costs = [
        (0.5, "a", 2, "converged"),
        (0.5, "b", 6, "converged"),
        (0.1, "a", 1, "stalled"),
        (0.1, "b", 9, "converged"),
    ]
    shared = {"problem": "p", "params": {}, "seed": 0, "loss": "ls", "kind": "root finder"}
    records = [shared | dict(zip(("sigma_ratio", "method", "iter", "status"), row, strict=True)) for row in costs]
    assert {k: v.tolist() for k, v in performance_ratios(records, "iter").items()} == {"a": [1, math.inf], "b": [1, 3]}


def test_page_is_self_contained_and_escaped(cli):
    Path("<i>.py").write_text(PROBLEM)
    Path("$_$.py").write_text(METHOD)
    run = cli("run --problem <i>.py --param note=<script>$^$ --loss ls --method $_$.py --method illinois --out out")
    assert (run.exit_code, cli("report out").exit_code) == (1, 0)
    page = Path("out/report.html").read_text()
    assert "<script" not in page
    assert "<i>" not in page
    assert "&lt;script&gt;alert(1)" in page
    assert [link[:5] for link in re.findall(r'(?:src|href)="([^#][^"]*)"', page)] == ["data:"] * 4
    assert len(list(Path("out/plots").glob("*.png"))) == 4
