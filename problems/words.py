"""Scores of texts from their bags of words, which follow Zipf's law: most columns have one entry, or none."""

import numpy as np
from scipy import sparse

from rfbench import Problem
from rfbench.toolkit import measurement_error, spikes

_WORDS_IN_TEXT, _VOCABULARY, _TEXTS_PER_NONZERO = 60, 6, 25  # the vocabulary is in words for each text


def build(m: int = 300, noise: float = 0.3, outliers: float = 0.0, outlier_size: float = 5.0, seed: int = 0) -> Problem:
    """rfbench. m is the number of texts; noise and outlier_size are relative to the spread of Dx."""
    if m < 2:
        raise ValueError(f"m must be at least 2, not {m}")
    rng, n, k = np.random.default_rng(seed), _VOCABULARY * m, max(m // _TEXTS_PER_NONZERO, 1)
    chances = 1 / np.arange(1, n + 1)
    places = np.arange(m).repeat(_WORDS_IN_TEXT), rng.choice(n, _WORDS_IN_TEXT * m, p=chances / chances.sum())
    D = sparse.csc_array((np.ones(_WORDS_IN_TEXT * m), places), (m, n)).log1p()
    x = spikes(n, rng.choice(m, k, replace=False), rng.standard_normal(k))  # among the m most common words
    error = (clean := D @ x).std() * measurement_error(clean, noise, outliers, outlier_size, seed)
    return Problem(D, clean + error, x, error)
