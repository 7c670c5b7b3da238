"""Where the files that ship with rfbench are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
# The wheel carries the top-level folders inside the package; a checkout has them beside it.
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent

SOLVER = _PACKAGE / "solver"
PROBLEMS = _ROOT / "problems"
CONFIGS = _ROOT / "configs"
BASELINE = _ROOT / "results" / "baseline.csv"
PAPER_TABLES = _PACKAGE / "paper" / "tables"
