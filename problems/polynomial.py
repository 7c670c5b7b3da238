"""The S&P 500 from all monomials of five companies' share prices: many columns, and strongly correlated."""

from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
from matplotlib import cbook

from rfbench import Picture, Problem
from rfbench.toolkit import Array, measurement_error

_COMPANIES, _INDEX = ["IBM", "AAPL", "MSFT", "XRX", "ADBE"], "^GSPC"
_SMOOTH = 2  # what a polynomial of this degree leaves of the index counts as noise
_MOST_DEGREE = 12


def build(
    degree: int = 6, seen: float = 0.6, outliers: float = 0.0, outlier_size: float = 1.0, seed: int = 0
) -> Problem:
    """matplotlib's monthly stock prices (Yahoo Finance). A share of the months is seen; the error is over all."""
    if not (_SMOOTH <= degree <= _MOST_DEGREE and 0.1 <= seen <= 1):
        raise ValueError(f"degree must be between {_SMOOTH} and {_MOST_DEGREE}, and seen between 0.1 and 1")
    table = pd.read_csv(cbook.get_sample_data("Stocks.csv", asfileobj=False), comment="#")
    logs = np.log(table[[*_COMPANIES, _INDEX]].dropna().to_numpy())
    scaled = 2 * (logs - logs.min(axis=0)) / np.ptp(logs, axis=0) - 1
    D, index = _monomials(scaled[:, :-1], degree), scaled[:, -1]
    months = np.sort(np.random.default_rng(seed).choice(index.size, round(seen * index.size), replace=False))
    y = index[months] + measurement_error(index[months], 0.0, outliers, outlier_size, seed)
    smooth = _monomials(scaled[months, :-1], _SMOOTH)
    noise = y - smooth @ np.linalg.lstsq(smooth, index[months])[0]
    measured = np.full(index.size, np.nan)
    measured[months] = y
    return Problem(D[months], y, noise=noise, picture=Picture(lambda x: D @ x, measured, truth=index))


def _monomials(features: Array, degree: int) -> Array:
    factors = (c for k in range(degree + 1) for c in combinations_with_replacement(range(features.shape[1]), k))
    return np.column_stack([features[:, list(columns)].prod(axis=1) for columns in factors])
