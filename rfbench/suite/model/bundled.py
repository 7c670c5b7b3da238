"""Where the files that ship with rfbench are."""

from functools import cache
from hashlib import sha256
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[2]
# The wheel carries the top-level folders inside the package; a checkout has them beside it.
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent

PEERS = _PACKAGE / "peers"
PROBLEMS = _ROOT / "problems"
CONFIGS = _ROOT / "configs"
BASELINE = _ROOT / "results" / "baseline.csv"
PAPER_TABLES = _PACKAGE / "paper" / "tables"


@cache
def code_digest() -> str:
    """Of the code that decides a record's numbers, so that an upgrade does not resume on older results."""
    files = sorted(path for part in ("solver", "suite", "toolkit", "peers") for path in (_PACKAGE / part).rglob("*.py"))
    return sha256(b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in files)).hexdigest()[:16]
