"""The solver sees vectors, without the rows that y masks. PyLops' operators map the shape `dims` to `dimsd`."""

from dataclasses import replace
from typing import Any

import numpy as np

from rfbench.solver.model.arrays import Array
from rfbench.solver.model.result import Result
from rfbench.solver.model.rows import Rows


class Shapes:
    """If y or x0 comes as an image or a volume, x goes back as one. Vectors in give vectors out."""

    def __init__(self, D: Any, y: Any, x0: Any, any_shape: bool = False) -> None:
        """With `any_shape`, y may be a picture beside any D that has a row for each pixel."""
        is_operator = hasattr(D, "matvec")
        self._x = tuple(getattr(D, "dims", ())) if is_operator else ()
        self._y = tuple(getattr(D, "dimsd", ())) if is_operator else ()
        self._shaped_x = _has_shape(y, self._y) or _has_shape(x0, self._x)
        if any_shape and np.ndim(y) > 1 and (np.size(y),) == np.shape(D)[:1]:
            self._y = np.shape(y)
        self._shaped_y = _has_shape(y, self._y)
        self.mask = Rows.without(np.ma.getmaskarray(y).ravel()) if np.ma.is_masked(y) else None

    @property
    def of_y(self) -> tuple[int, ...]:
        """By which rows are neighbours. That of an operator's pictures holds for a flat y too."""
        return tuple(side for side in self._y if side > 1) or (-1,)

    def flat_y(self, y: Any) -> Any:
        """With 0 in the masked rows, whatever they hold."""
        y = np.ma.filled(y, 0) if self.mask else y
        return np.ravel(y) if self._shaped_y else y

    def flat_yerr(self, yerr: Any) -> Any:
        return np.ravel(yerr) if _has_shape(yerr, self._y) else yerr

    def flat_x(self, x: Any) -> Any:
        """Also for whatever else has a value for each column."""
        return np.ravel(x) if _has_shape(x, self._x) else x

    def restored_jointly(self, result: Result, signals: int) -> Result:
        """With a last axis for the signals."""

        def stacked(v: Array, shape: tuple[int, ...]) -> Array:
            return np.ascontiguousarray(v.reshape(signals, -1).T).reshape(*shape or (-1,), signals)

        x = stacked(result.x, self._x if self._shaped_x else ())
        dual = None if result.dual is None else stacked(result.dual, self._y if self._shaped_y else ())
        return replace(result, x=x, dual=dual, intercept=np.broadcast_to(result.intercept, signals).copy())

    def restored(self, result: Result) -> Result:
        if self._shaped_x:
            result = replace(result, x=self.like_x(result.x))
        if result.dual is not None and (self._shaped_y or self.mask):
            result = replace(result, dual=self.like_y(result.dual))
        return result

    def like_x(self, values: Array) -> Array:
        return values.reshape(self._x) if self._shaped_x and self._x else values

    def like_y(self, values: Array) -> Array:
        """From a value for each row that the solver sees. The masked rows get 0."""
        values = self.mask.spread(values) if self.mask else values
        return values.reshape(self._y) if self._shaped_y else values


def _has_shape(value: Any, shape: tuple[int, ...]) -> bool:
    """One row or one column is a vector."""
    is_vector = len(shape) < 2 or (len(shape) == 2 and 1 in shape)
    return not is_vector and np.shape(value) == shape
