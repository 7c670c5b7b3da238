import ast
import pickle
from pathlib import Path

import pytest

import rfbench

SOLVER = Path(rfbench.__file__).parent / "solver"
LAYERS = [
    "tolerances",
    "model",
    "inner",
    "nonconvex",
    "outer",
    "arguments",
    "verdict",
    "calibration",
    "selection",
    "recovering",
]


def height(name):
    """Of a layer. The entry points lie above all."""
    return LAYERS.index(name) if name in LAYERS else len(LAYERS)


@pytest.mark.parametrize("path", sorted(SOLVER.rglob("*.py")), ids=lambda path: str(path.relative_to(SOLVER)))
def test_each_layer_uses_only_those_below_it(path):
    imports = [node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom)]
    names = [f"{node.module}.{alias.name}".split(".") for node in imports for alias in node.names]
    ours = [name for name in names if name[0] == "rfbench"]
    assert [
        name
        for name in ours
        if name[1] != "solver" or height(name[2]) > height(path.relative_to(SOLVER).with_suffix("").parts[0])
    ] == []


@pytest.mark.parametrize(("part", "above"), [("model", ("judging", "running")), ("judging", ("running",))])
def test_the_suites_parts_use_only_those_below_them(part, above):
    for path in (SOLVER.parent / "suite" / part).glob("*.py"):
        modules = [node.module for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom)]
        assert [name for name in modules if set(name.split(".")[1:3]) & {*above, "cli", "report"}] == []


@pytest.mark.parametrize(("part", "below"), [("files", {"solver"}), ("regression", {"solver", "files"})])
def test_files_and_regression_use_only_what_is_below_them(part, below):
    for path in (SOLVER.parent / part).rglob("*.py"):
        modules = [node.module for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom)]
        assert {name.split(".")[1] for name in modules if name.startswith("rfbench")} <= {part, *below}


def test_a_pickle_of_the_first_release_opens():
    loss, result = pickle.loads((Path(__file__).parents[1] / "data" / "result.pickle").read_bytes())
    assert loss == rfbench.Huber(0.5)
    assert isinstance(result, rfbench.Result)
    assert result.success
    assert result.x == pytest.approx([2, 0], abs=1e-5)
    assert result.history[-1].lower <= result.history[-1].psi
