"""Least squares, as a rival to the robust fits. It alone does not need x to be sparse."""

from rfbench.solver.calibration.path import Path, PathFit, Tie, huber
from rfbench.solver.calibration.prices import Prices
from rfbench.solver.calibration.routes import PLAIN_KAPPA
from rfbench.solver.model.arrays import largest_size, length, width

_DENSE_KAPPA = 0.1  # so low that it hardly shrinks x
_BEYOND = 4  # times the largest entry of y: a scale at which Huber's loss is least squares
_MOST_FITS, _SETTLED = 20, 0.8  # λ follows the residual until a fit leaves that share of it
_AMPLIFIED = 2  # times the fit: the most that the columns, each times its entry, may be long together


def least_squares(path: Path, prices: Prices, may_interpolate: bool) -> PathFit:
    """It is as good as unshrunk if the rows determine x, and some are left to check it by or it `may_interpolate`."""
    spare = _spare_rows(path)
    is_dense = spare > 0 or (not spare and may_interpolate)
    tie, scale = Tie(prices, _DENSE_KAPPA if is_dense else PLAIN_KAPPA), _BEYOND * largest_size(path.origin.point.r)
    fit = path.tied(before := path.origin, huber, scale, tie)
    for _ in range(_MOST_FITS):
        if length(fit.point.r) >= _SETTLED * length(before.point.r):
            break
        fit, before = path.tied(fit, huber, scale, tie), fit
        if fit.error > before.error and not is_dense:
            return before
    return fit


def last_resort(path: Path, doubtful: float) -> PathFit | None:
    """Least squares, if the rows determine x and nothing shows that over the share `doubtful` of it is noise.

    With no rows to spare, a dense x cannot be told from noise. But noise would show in an x far larger than its fit.
    """
    if (spare := _spare_rows(path)) < 0 or not path.origin.point.r.any():
        return None
    fit = least_squares(path, path.columns.given, may_interpolate=True)
    p, shown = fit.point, length(path.model.y - fit.point.r)
    fitted_noise = fit.df * length(p.r) ** 2 / max(spare, 1)
    is_amplified = length(p.x * path.model.D.column_lengths) > _AMPLIFIED * shown
    return fit if fitted_noise < doubtful**2 * (shown**2 - fitted_noise) and not is_amplified else None


def _spare_rows(path: Path) -> int:
    """Beside the unknowns, in real numbers."""
    D = path.model.D
    return D.shape[0] * width(D.y_type) - D.shape[1] * width(D.x_type)
