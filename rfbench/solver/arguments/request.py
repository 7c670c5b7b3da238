"""The arguments that all entry points share. They are checked here, once, and nothing further in checks them again."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from rfbench.solver.arguments import inputs
from rfbench.solver.arguments.labels import require_order, require_order_of_y
from rfbench.solver.arguments.operators import in_numpy
from rfbench.solver.arguments.penalty import build_norm
from rfbench.solver.arguments.presolve import FreePresolve, Presolve
from rfbench.solver.arguments.shapes import Shapes
from rfbench.solver.arguments.span import Span
from rfbench.solver.inner.loop import InnerSolver
from rfbench.solver.inner.solvers import INNER_SOLVERS
from rfbench.solver.model.arrays import Array, largest_size
from rfbench.solver.model.errors import InputTypeError, InputValueError
from rfbench.solver.model.foreign import to_numpy
from rfbench.solver.model.losses import Loss
from rfbench.solver.model.maps import cast
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.progress import Progress
from rfbench.solver.model.result import Step
from rfbench.solver.model.rows import Rows


class Options(TypedDict, total=False):
    """As `solve` describes them."""

    inner: str
    tol: float | None
    weights: ArrayLike | None
    nonneg: bool | ArrayLike
    groups: ArrayLike | None
    intercept: bool
    yerr: ArrayLike | None
    x0: ArrayLike | None
    max_iter: int | None
    max_seconds: float | None
    callback: Callable[[Step], object] | None


class Request:
    """`ys` has one y, or those of several signals with one support. If there are several, so has x0."""

    def __init__(self, D: Any, ys: Any, loss: str | Loss, options: Options, any_shape: bool = False) -> None:
        if unknown := [name for name in options if name not in Options.__annotations__]:
            raise InputTypeError(f"unknown option {unknown[0]!r}; choose from {', '.join(Options.__annotations__)}")
        D, ys, options = in_numpy(D), [to_numpy("y", y) for y in ys], _options_in_numpy(options)
        callback, inner, x0 = options.get("callback"), options.get("inner", "auto"), options.get("x0")
        self.progress = Progress(
            *inputs.limits(options.get("max_iter"), options.get("max_seconds"), callback), callback
        )
        inputs.require_choice("inner solver", inner, INNER_SOLVERS)
        self.inner = partial(InnerSolver, engines=INNER_SOLVERS[inner])
        self.intercept = inputs.flag("intercept", options.get("intercept", False))
        x0s: Any = [x0] if len(ys) == 1 or x0 is None else x0
        self.shapes = Shapes(D, ys[0], x0s[0], any_shape)
        measured, self.rows = self._measurements(D, ys, inputs.as_loss(loss), options)
        self.model = measured.on_rows(self.rows)
        self.readings = self.rows.undivided.taken(measured.y)  # y in the model's rows, as it was measured
        inputs.require_sane_scale("y" if self.rows.divisors is None else "y/yerr", largest_size(self.model.y))
        self.tol = inputs.tolerance(options.get("tol"), self.model.D.spaces.single)
        require_order("x0", x0, D, axis=1)
        self.x0 = None if x0 is None else np.concatenate([self.checked_start(start) for start in x0s])

    def _measurements(self, D: Any, ys: Any, loss: Loss, options: Options) -> tuple[Model, Rows]:
        """The model of the data as they were given, and what the mask and `yerr` have yet to do to its rows."""
        penalty = {name: self.shapes.flat_x(options.get(name)) for name in ("weights", "nonneg", "groups")}
        require_order("y", ys[0], D, axis=0)
        for name, value in penalty.items():
            require_order(name, value, D, axis=1)
        vectors = [inputs.vector("y", self.shapes.flat_y(y)) for y in ys]
        mask = self.shapes.mask or Rows(vectors[0].size)
        if mask.kept is not None and not mask.kept.size:
            raise InputValueError("y is masked in every row")
        linear_map = inputs.linear_map(D, vectors[0], options.get("tol"), mask.kept)
        y = (vectors[0] if len(ys) == 1 else np.concatenate(vectors)).astype(linear_map.y_type)
        rows = replace(mask, divisors=self._yerr(options.get("yerr"), D, ys[0], mask))
        if mask.kept is not None and not linear_map.is_operator:  # a matrix has lost those rows already
            y, rows = y[mask.kept], Rows(mask.kept.size, None, rows.divisors)
        nonneg = penalty["nonneg"] if "nonneg" in options else False
        norm = build_norm(penalty["weights"], nonneg, penalty["groups"], linear_map.shape[1], len(ys))
        if norm.nonneg is True:
            linear_map.confine_to_real()
        linear_map.signals, linear_map.progress = len(ys), self.progress
        self.progress.product_size = linear_map.multiplications or 1
        return Model(linear_map, y, loss, norm, self.progress), rows

    def _yerr(self, yerr: Any, D: Any, y: Any, mask: Rows) -> Array | None:
        if yerr is None:
            return None
        require_order("yerr", yerr, D, axis=0)
        require_order_of_y("yerr", yerr, y)
        return inputs.deviations(self.shapes.flat_yerr(yerr), mask)

    @property
    def mask(self) -> Rows:
        """Which of the user's rows the model has."""
        return self.shapes.mask or Rows(self.readings.size)

    def on_rows(self, rows: Rows) -> "Request":
        """For a search on some of the model's rows. Its `shapes` and `rows` are still those of the whole."""
        other = copy(self)
        other.model, other.readings = self.model.on_rows(rows), rows.undivided.taken(self.readings)
        return other

    def checked_start(self, x0: Any) -> Array:
        """For one signal."""
        D, x = self.model.D, inputs.vector("x0", self.shapes.flat_x(x0))
        if x.size != D.shape[1]:
            raise InputValueError(f"x0 has {x.size} entries, but D has {D.shape[1]} columns")
        if x.dtype.kind == "c" and D.dtype.kind != "c":
            raise InputValueError("x0 is complex, but x is real for this D and y")
        return cast(x, D.x_type)

    def presolved(self, asked: Model, span: Span | None = None) -> tuple[Presolve, Point, Point | None]:
        """For this request's model or a variant of it: the engines' problem, its origin, and any start given.

        `span` saves finding it again for another y.
        """
        origin = inputs.checked_origin(asked)
        span = span or Span.of(asked, self.intercept)
        presolve = FreePresolve(asked, span) if span else Presolve(asked)
        start = None if self.x0 is None else _start(presolve, asked.norm.confined(self.x0))
        return presolve, origin if presolve.model is asked else presolve.model.origin(), start


def _options_in_numpy(options: Options) -> Options:
    return {name: to_numpy(name, value) for name, value in options.items()}  # type: ignore[return-value]


def _start(presolve: Presolve, x0: Array) -> Point | None:
    """None if it fits y worse than 0 does. From far away, rounding would drown the answer."""
    model, x = presolve.model, presolve.entries(x0)
    if largest_size(x) > float(np.finfo(model.D.dtype).max) ** 0.5:
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        is_better = model.loss.value(r := model.y - model.D.forward(x)) <= model.loss.value(model.y)
    return model.point(x, r) if is_better else None
