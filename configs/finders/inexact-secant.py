"""The inexact secant method of Aravkin, Burke, Drusvyatskiy, Friedlander and Roy (2019). It needs a convex loss."""

import math


def find_root(psi):
    a = psi(0)
    b = psi(-a.lower / a.slope, tol=math.inf)
    while True:
        # Right of b, the line from the upper bound at a through the lower bound at b lies below ψ.
        a, b = b, psi(b.tau + b.lower * (b.tau - a.tau) / (a.psi - b.lower), tol=math.inf)
