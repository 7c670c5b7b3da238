"""The inexact Newton method of Aravkin, Burke, Drusvyatskiy, Friedlander and Roy (2019). It needs a convex loss."""

import math


def find_root(psi):
    step = psi(0)
    while True:
        step = psi(step.tau - step.lower / step.slope, tol=math.inf)
