"""An electrocardiogram from random ±1 sums of its samples, in Daubechies' wavelets."""

import numpy as np

from rfbench import Picture, Problem
from rfbench.toolkit import measurement_error, sample_signal, wavelet_basis

_MOST_ENTRIES = 10**8  # of D


def build(
    m: int = 512,
    noise: float = 0.005,
    outliers: float = 0.0,
    outlier_size: float = 2.0,
    seed: int = 0,
    signal: str = "ecg",
    correlation: float = 0.0,
    burst: int = 1,
) -> Problem:
    """PyWavelets' sample ECG. signal may be a file with a column of yours.

    The m sums are simulated, and outliers is the share of them that is corrupt, in runs of burst. Each sum's noise
    has that correlation with the next.
    """
    if m < 1:
        raise ValueError(f"m must be at least 1, not {m}")
    ecg = sample_signal(signal)
    if m * ecg.size > _MOST_ENTRIES:
        raise ValueError(f"{m} sums of {ecg.size} samples are too many for a matrix; lower m, or cut the signal")
    ecg = ecg - np.median(ecg)
    ecg /= np.abs(ecg).max() or 1
    synthesis, analysis = wavelet_basis(ecg.shape, "db4")
    sums = np.random.default_rng(seed).choice([-1.0, 1.0], (m, ecg.size)) / np.sqrt(m)
    error = measurement_error(clean := sums @ ecg, noise, outliers, outlier_size, seed, correlation, burst)
    return Problem(np.array([analysis(row) for row in sums]), clean + error, analysis(ecg), error, Picture(synthesis))
