"""What counts as rounding, said once. What a user may ask for, `tol`, is no part of this.

A sum of n terms is off by about √n·EPS times the length of its terms. So Dx is off by EPS·Σ‖dⱼ‖·|xⱼ|, and entry j of
Dᴴw by EPS·‖dⱼ‖·‖w‖. The factors below leave room for the √n.
"""

import numpy as np

EPS = float(np.finfo(float).eps)
TINY = float(np.finfo(float).tiny)  # in place of 0 as a divisor
TINY_SQUARE = 1e-250  # the squared length of a zero column, which can still be divided by twice

# Relative errors of a computed value.
LAST_DIGITS = 1e-15  # of the result of a few operations
OBJECTIVE_ROUNDING = 20 * EPS  # of f + λ‖x‖₁
SUM_ROUNDING = 1e-13  # of a product with D
NORM_ROUNDING = 1e-12  # of ‖x‖₁, and of whatever is a long sum or a ratio of such
CHAIN_POWER = 0.7  # eps to this power covers a long chain of transforms: 1e-11, or 1e-5 in single precision

# The gradient Dᴴw, in roundings of its entry.
GRADIENT_NOISE = 2  # below this, a column does not enter the active set
SINGLE_PRECISION_MARGIN = 8  # is added to each correlation that cannot be computed again in double precision
FLAT_GRADIENT = 10  # an iteration that aims at Dᴴw = 0 has arrived, and no λ below this means anything
ORTHOGONAL = 50  # what the certificate of a least misfit allows. It is above the last, so that arriving proves it
UNEXPLAINED = 100  # optimality conditions that are off by more are not off by rounding

# The residual, in roundings of y.
GAP_ROUNDINGS = 2  # no smaller duality gap can be seen
FITTED_BY_PROJECTION = 8  # the free columns fit y exactly
FITTED_BY_ITERATION = 100  # what conjugate gradients aim at
MEANINGLESS_MISFIT = 1e3  # no smaller σ is aimed at, and a residual is not doubted for a smaller error
EXACT_FIT = 1e4  # what still counts as one; no loss gets a smaller scale

# Dependent columns, in roundings of their lengths.
DEPENDENT = 30  # a smaller singular value is 0
IN_SPAN = 100  # a column with no more left after a projection is 0

# Dependent columns make a Hessian singular. With a ridge, a step runs far along the null direction, until an entry
# reaches zero and leaves. A ridge is relative to the diagonal, so the columns' units do not matter.
RIDGE = 1e-13
QR_RIDGE = 1e-22  # QR does not square the condition number. With less, x would move along directions that are rounding
