"""An electrocardiogram from random ±1 sums of its samples, in Daubechies' wavelets."""

import numpy as np
import pywt

from rfbench import Picture, Problem
from rfbench.toolkit import measurement_error, wavelet_basis


def build(
    m: int = 512, noise: float = 0.005, outliers: float = 0.0, outlier_size: float = 2.0, seed: int = 0
) -> Problem:
    """PyWavelets' sample ECG. The sums are simulated; outliers is the share of them that is corrupt."""
    if m < 1:
        raise ValueError(f"m must be at least 1, not {m}")
    ecg = pywt.data.ecg() - np.median(pywt.data.ecg())
    ecg /= np.abs(ecg).max()
    synthesis, analysis = wavelet_basis(ecg.shape, "db4")
    sums = np.random.default_rng(seed).choice([-1.0, 1.0], (m, ecg.size)) / np.sqrt(m)
    error = measurement_error(clean := sums @ ecg, noise, outliers, outlier_size, seed)
    return Problem(np.array([analysis(row) for row in sums]), clean + error, analysis(ecg), error, Picture(synthesis))
