"""Huber's loss as a lasso with a column for each row, so that one step is exact where Newton's method needs several.

With s the sign of a residual r, and u ≥ 0 the part of it that is set aside as an outlier,

    δ·φ(r) = min ½(r − s·u)² + δ·u.

So u is one more unknown, with no weight in the norm, and a row that crosses δ is one more pivot. This model is never
below f. It is above only if a residual passes δ with the other sign, or in a row that was too far from δ to get a
column. The next step then goes on from there.
"""

import math

import numpy as np

from rfbench.solver.inner.engines.active_set.exchange import gathered
from rfbench.solver.inner.engines.active_set.quadratic import PivotSettings, System, Vectors, pivoted
from rfbench.solver.inner.engines.block import Block
from rfbench.solver.inner.engines.costs import SQUARES, Costs
from rfbench.solver.inner.engines.newton import Minimum
from rfbench.solver.model.arrays import Array, spread
from rfbench.solver.model.losses import Huber
from rfbench.solver.model.point import Model, Point

# These are empirical.
_NEAR = 0.4  # of δ: a row with a smaller residual gets no column
_SPARE_ROWS = 160  # beyond one for each nonzero. With more, Newton's steps are quicker, as rows cost them no unknown
# Where the Pareto curve is straight, the best face is singular, and only the target fixes a step along its null vector.
# Rounding then misses the target by EPS over the curvature there. This much, added for u, is undone by the next step.
_DAMPING = 1e-5


def suits(model: Model, block: Block, p: Point, costs: Costs) -> bool:
    loss = model.loss
    if (
        type(loss) is not Huber
        or not (block.stored and model.norm.entrywise)
        or "c" in (p.x.dtype.kind, p.r.dtype.kind)
    ):
        return False
    count = int(np.count_nonzero(np.abs(p.r) > _NEAR * loss.delta))
    return bool(count <= np.count_nonzero(p.x) + _SPARE_ROWS) and costs.has_room((count + p.x.size) ** 2 * SQUARES)


def minimum(model: Model, block: Block, p: Point, level: float, settings: PivotSettings) -> Minimum | None:
    """As `quadratic.minimum`, but None if the columns are too nearly dependent for the normal equations."""
    assert isinstance(model.loss, Huber)
    delta, norm, sizes = model.loss.delta, model.norm, np.abs(p.r)
    # An unknown leaves the face sooner from its end, so those that are likely to stay come first.
    rows = _largest_first(sizes, sizes > _NEAR * delta)
    columns = _largest_first(np.abs(p.x), norm.support(p.x) | (norm.correlations(p.g) > settings.least_correlation))

    weights = np.ones(columns.size) if norm.weights is None else norm.weights[columns]
    vectors = Vectors(
        z=np.concatenate([np.maximum(sizes[rows] - delta, 0), p.x[columns]]),
        g=delta * np.concatenate([np.abs(p.w[rows]) - 1, p.g[columns]]),
        costs=np.concatenate([np.zeros(rows.size), weights]),
        lengths=np.empty(0),
        one_sided=np.concatenate([np.ones(rows.size, bool), np.broadcast_to(norm.nonneg, p.x.size)[columns]]),
    )
    tau, floor, lam, _, kkt_tol, noise = settings
    scaled = PivotSettings(tau, delta * floor, delta * lam, -math.inf, kkt_tol, delta * noise)
    system = System(_hessian(block, rows, np.sign(p.r[rows]), columns))
    if not (found := pivoted(system, vectors, delta * (p.f - level), scaled, model.progress)):
        return None
    x, step = (spread(values[rows.size :], columns, p.x.size) for values in (found.x, found.step))
    return Minimum(x, step, found.lam / delta, found.independence)


def _largest_first(sizes: Array, marked: Array) -> Array:
    places = marked.nonzero()[0]
    return places[np.argsort(-sizes[places], kind="stable")]


def _hessian(block: Block, rows: Array, signs: Array, columns: Array) -> Array:
    """The Gram matrix of the signed unit vectors at `rows`, and then of the block's `columns`."""
    block.weigh(None)
    count, H = rows.size, np.empty([rows.size + columns.size] * 2)
    H[:count, :count] = (1 + _DAMPING) * np.eye(count)
    H[count:, :count] = block.rows(columns).take(rows, axis=1) * signs
    H[:count, count:] = H[count:, :count].T
    gathered(block.gram(), columns, columns, out=H[count:, count:])
    return H
