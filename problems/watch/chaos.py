"""Polynomial chaos: a smooth response to Gaussian inputs, in their Hermite polynomials."""

import math
from itertools import combinations_with_replacement

import numpy as np
from numpy.polynomial.hermite_e import hermevander

from rfbench import Problem
from rfbench.toolkit import measurement_error

_SIGNAL = 150  # its spread, beside a noise of deviation 1


def build(m: int = 300, inputs: int = 9, degree: int = 4) -> Problem:
    """rfbench."""
    z = np.random.default_rng(0).standard_normal((m, inputs))
    hermite = hermevander(z, degree) / np.sqrt([math.factorial(k) for k in range(degree + 1)])
    # A factor numbered `inputs` stands for none, which gives the terms of lower degree.
    terms = combinations_with_replacement(range(inputs + 1), degree)
    degrees = (np.bincount(term, minlength=inputs + 1)[:inputs] for term in terms)
    D = np.column_stack([hermite[:, np.arange(inputs), each].prod(axis=1) for each in degrees])
    clean = np.exp(z @ (0.4 / np.arange(1, inputs + 1))) + np.sin(z[:, 0] * z[:, 1] / 3)
    error = measurement_error(clean, 1, 0, 0, 0)
    return Problem(D, _SIGNAL / clean.std() * clean + error, noise=error)
