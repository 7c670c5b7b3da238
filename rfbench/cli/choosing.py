"""Calibration for `solve`: with a progress bar, and to numbers that are short enough to paste."""

import math
from dataclasses import replace
from typing import Any

from rfbench.cli import common, remarks
from rfbench.cli.answers import scale_of
from rfbench.cli.status import Update, bar, status_line
from rfbench.solver.api import joint_request
from rfbench.solver.arguments.request import Options
from rfbench.solver.calibration.choice import Calibration, calibrated
from rfbench.solver.calibration.folds import Tick, typical_misfit
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.losses import Loss

_DIGITS = 4  # of the loss's scale, and of the part of σ that is not due to outliers


def choose(D: Any, y: Array, loss: str | Loss, options: Options, label: str) -> Calibration:
    """The solve that follows uses the rounded numbers, so that the flags give the very same answer."""
    if len(y) < 2:
        raise InputValueError("one row is too few to choose σ; give --sigma")
    with status_line() as update:
        request = joint_request(D, y.reshape(len(y), -1), loss, options)
        found = calibrated(request, loss, tick=ticker(update, label))
    for remark in remarks.on_calibration(found, len(y), "the choice of σ"):
        common.tell(remark)
    return _rounded(found, y.size, keep_loss=not isinstance(loss, str))


def ticker(update: Update, label: str) -> Tick:
    trials = 0

    def tick(fold: int, folds: int) -> None:
        nonlocal trials
        trials += not fold
        update(f"{bar(label, fold + 1, folds)} folds, at point {trials}")

    return tick


def _rounded(found: Calibration, size: int, keep_loss: bool) -> Calibration:
    scale = {name: float(f"{value:.{_DIGITS}g}") for name, value in scale_of(found.loss).items()}
    typical = typical_misfit(found.loss, found.scale, size)
    digits = _DIGITS + (math.ceil(math.log10(found.sigma / typical)) if found.sigma > typical > 0 else 0)
    loss = found.loss if keep_loss else type(found.loss)(**scale)
    return replace(found, loss=loss, sigma=float(f"{found.sigma:.{digits + 1}g}"))


def as_flags(name: str, found: Calibration) -> str:
    values = scale_of(found.loss) | {"sigma": found.sigma}
    return " ".join([f"--loss {name}", *(f"--{flag} {value!r}" for flag, value in values.items())])
