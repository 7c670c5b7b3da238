"""What `solve` and `fit` both have to say about a result."""

from rfbench.solver.calibration.choice import Calibration

FOLLOWS_FAR_ROWS = "Note: some rows lie far off, and least squares follows them; try --loss huber"
_FEW_ROWS = 30


def on_calibration(calibration: Calibration, rows: int, subject: str) -> list[str]:
    """`subject` is what rests on it."""
    remarks = []
    if rows < _FEW_ROWS:
        remarks.append(f"Warning: with only {rows} rows, {subject} is largely chance")
    if calibration.unsolved:
        remarks.append(f"Warning: {calibration.unsolved} of the fits behind the choice of σ did not converge")
    return remarks
