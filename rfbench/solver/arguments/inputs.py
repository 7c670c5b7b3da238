"""The checks on single arguments."""

import math
from collections.abc import Iterable
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np

from rfbench.solver.arguments.labels import require_order
from rfbench.solver.arguments.probe import probed_map
from rfbench.solver.model.arrays import NUMBER_KINDS, Array, largest_size
from rfbench.solver.model.errors import InputTypeError, InputValueError
from rfbench.solver.model.foreign import scalar, to_numpy, unconvertible
from rfbench.solver.model.losses import LOSSES, Loss
from rfbench.solver.model.maps import GivenMap, is_sparse
from rfbench.solver.model.matrix import DenseMap, SparseMap
from rfbench.solver.model.point import Model, Point
from rfbench.solver.model.rows import Rows

_DOUBLE_TOL, _SINGLE_TOL = 1e-6, 1e-4
_MAX_ITER = 5000
_CHECKED_AT_ONCE = 2**16  # entries
_RANGE = 1e100  # beyond this factor from 1, the squares of the data leave the range of a double
_ON_ARRAYS = "pass rfbench.toolkit.on_arrays((rows, columns), forward, adjoint), with two functions of NumPy's vectors"


def require_choice(what: str, name: object, choices: Iterable[str]) -> None:
    if name not in (valid := list(choices)):
        raise InputValueError(f"unknown {what} {name!r}; choose from {', '.join(valid) or '(none)'}")


def nonnegative(name: str, value: Any) -> float:
    if not isinstance(value := scalar(value), Real):
        raise InputTypeError(f"{name} must be a real number, not {type(value).__name__}")
    if not 0 <= float(value) < math.inf:
        raise InputValueError(f"{name} must be finite and not negative, not {value}")
    return float(value)


def nonnegatives(name: str, values: Any, count: int) -> Array:
    """One for each of `count` signals, or one for all."""
    if not np.iterable(values := scalar(values)) or isinstance(values, str):
        return np.broadcast_to(nonnegative(name, values), count)
    array = vector(name, values)
    if array.size != count:
        raise InputValueError(f"{name} has {array.size} entries, but Y has {count} columns")
    if array.dtype.kind == "c" or array.min(initial=0) < 0:
        raise InputValueError(f"{name} must be real and not negative")
    return array.astype(float)


def tolerance(tol: Any, single: bool) -> float:
    if tol is None:
        return _SINGLE_TOL if single else _DOUBLE_TOL
    if not 0 < (tol := nonnegative("tol", tol)) < 1:
        raise InputValueError(f"tol must be between 0 and 1, not {tol}")
    return float(tol)


def limits(max_iter: Any, max_seconds: Any, callback: Any) -> tuple[int, float]:
    max_iter, max_seconds = scalar(max_iter), scalar(max_seconds)
    if max_iter is not None and not isinstance(max_iter, Integral):
        raise InputTypeError(f"max_iter must be an integer, not {type(max_iter).__name__}")
    if max_iter is not None and int(max_iter) < 1:
        raise InputValueError(f"max_iter must be at least 1, not {max_iter}")
    if callback is not None and not callable(callback):
        raise InputTypeError(f"callback must be callable, not {type(callback).__name__}")
    unlimited = max_seconds is None or max_seconds == math.inf
    return int(max_iter or _MAX_ITER), math.inf if unlimited else nonnegative("max_seconds", max_seconds)


def as_loss(loss: Any) -> Loss:
    if isinstance(loss, Loss):
        return loss
    if not isinstance(loss, str):
        raise InputTypeError(f"loss must be a name or an instance of Loss, not {loss!r}")
    require_choice("loss", loss, LOSSES)
    return LOSSES[loss]()


def generator(seed: Any) -> np.random.Generator:
    if not isinstance(seed := scalar(seed), Integral):
        raise InputTypeError(f"seed must be an integer, not {type(seed).__name__}")
    if seed < 0:
        raise InputValueError(f"seed must not be negative, not {seed}")
    return np.random.default_rng(int(seed))


def count(name: str, value: Any) -> int:
    if isinstance(value := scalar(value), bool) or not isinstance(value, Integral):
        raise InputTypeError(f"{name} must be a whole number, not {value!r}")
    if value < 1:
        raise InputValueError(f"{name} must be at least 1, not {value}")
    return int(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value := scalar(value), bool):
        raise InputTypeError(f"{name} must be True or False, not {value!r}")
    return value


def checked_origin(model: Model) -> Point:
    """The point x = 0. Its gradient Dᴴw reads all of D, which finds a NaN without a pass of its own."""
    f, w = model.f.value(model.y), model.f.gradient(model.y)
    if not (0 <= f < math.inf and np.shape(w) == model.y.shape and (size := largest_size(w)) < math.inf):
        raise InputValueError("loss must give a finite value, not negative, and a finite gradient shaped like y")
    with np.errstate(invalid="ignore", over="ignore"):
        g = model.D.adjoint(w)
        # A BLAS may skip the rows where w is zero.
        probe = g if np.count_nonzero(w) == w.size or model.D.is_operator else model.D.adjoint(np.ones_like(w))
    if not largest_size(probe) < math.inf:
        raise InputValueError("D contains NaN or inf, or values too large to multiply")
    origin = model.point(model.D.zeros(), model.y, g, f)
    require_sane_scale("D", origin.polar and origin.polar / size)
    return origin


def require_sane_scale(name: str, size: float) -> None:
    if size and not 1 / _RANGE < size < _RANGE:
        raise InputValueError(f"{name} is of size {size:.0e}; rescale it to between {1 / _RANGE:g} and {_RANGE:g}")


def require_sane_signals(name: str, ys: Array) -> None:
    """Before any is solved, and a few at a time."""
    step = max(_CHECKED_AT_ONCE * len(ys) // max(ys.size, 1), 1)
    for start in range(0, len(ys), step):
        sizes = np.abs(ys[start : start + step]).max(axis=tuple(range(1, ys.ndim)), initial=0).astype(float)
        for index in (~((sizes < _RANGE) & ((sizes > 1 / _RANGE) | (sizes == 0)))).nonzero()[0]:
            vector(column := f"column {start + index} of {name}", ys[start + index].ravel())
            require_sane_scale(column, float(sizes[index]))


def _numbers(name: str, value: Any) -> Array:
    if np.ma.isMaskedArray(value) and np.ma.getmaskarray(value).any():
        raise InputValueError(f"{name} has masked entries")
    if hasattr(value, "todense"):  # NumPy would fetch its entries one by one
        raise unconvertible(name, value)
    value = to_numpy(name, value)
    try:
        array = np.asarray(value)
        if array.dtype == object and array.ndim:  # a DataFrame of mixed or nullable types
            array = np.array(array.tolist())
    except ValueError as error:
        raise InputValueError(f"{name} is not a rectangular array") from error
    if array.dtype == object and name == "D" and (callable(value) or not array.ndim):
        cause = f"D is a {type(value).__name__}, not a matrix or an operator with shape and matvec"
        raise InputTypeError(f"{cause}; {_ON_ARRAYS}")
    if array.dtype.kind not in NUMBER_KINDS:
        raise InputTypeError(f"{name} must hold numbers only, not {type(value).__name__} of {array.dtype}")
    return array


def vector(name: str, value: Any) -> Array:
    array = _numbers(name, value.toarray() if is_sparse(value) else value)
    if array.ndim > 2 or (array.ndim == 2 and 1 not in array.shape):
        raise InputValueError(f"{name} must be a vector, but has shape {array.shape}")
    if np.count_nonzero(np.isfinite(array)) < array.size:
        advice = "; to leave those rows out of one signal, pass np.ma.masked_invalid(y)" * (name == "y")
        raise InputValueError(f"{name} contains NaN or inf{advice}")
    return array.ravel()


def deviations(yerr: Any, mask: Rows) -> Array:
    """`yerr` in the rows that are not masked. The others may hold anything."""
    array = _numbers("yerr", np.ma.filled(1.0 * yerr, np.nan) if np.ma.isMaskedArray(yerr) else yerr)
    if array.size != mask.count or array.size != max(array.shape, default=0):
        given = f"{array.size} entries" if array.ndim == 1 else f"shape {array.shape}"
        raise InputValueError(f"yerr has {given}, but it needs one for each of the {mask.count} rows")
    if array.dtype.kind == "c":
        raise InputValueError("yerr must be real: it is the standard deviation of a row, also of a complex one")
    values = mask.taken(array.astype(float))
    if (faults := np.flatnonzero(~((values > 0) & (values < math.inf)))).size:
        row = mask.places[faults[0]]
        raise InputValueError(f"yerr must be positive and finite, but is {values[faults[0]]:g} in row {row}")
    return values


def signals(name: str, Y: Any, D: Any, axis: int = 0) -> Array:
    """Y, with its last axis first and without a copy. `axis` is the one of D that Y's rows go with."""
    require_order(name, Y, D, axis, is_vector=False)
    array = _numbers(name, Y.toarray() if is_sparse(Y) else Y)
    if array.ndim != 2 and (array.ndim < 2 or array.shape[:-1] != tuple(getattr(D, ("dimsd", "dims")[axis], ()))):
        raise InputValueError(f"{name} must be a matrix with a column for each signal, but has shape {array.shape}")
    return np.moveaxis(array, -1, 0)


def starts(x0: Any, D: Any, count: int) -> Array | None:
    """An x0 for each of `count` signals."""
    if x0 is not None and len(x0 := signals("x0", x0, D, axis=1)) != count:
        raise InputValueError(f"x0 has {len(x0)} columns, but Y has {count}")
    return x0  # type: ignore[no-any-return]


def linear_map(D: Any, y: Array, tol: Any, kept: Array | None = None) -> GivenMap:
    """Of a matrix it takes only the rows `kept`, so that the others may hold anything. An operator stays whole."""
    is_operator = hasattr(D, "matvec") and hasattr(D, "shape")
    if not is_operator and not is_sparse(D):
        D = _numbers("D", D)
    if len(D.shape) != 2:
        raise InputValueError(f"D must have two dimensions, but has shape {D.shape}")
    if 0 in D.shape:
        raise InputValueError(f"D is empty: its shape is {D.shape}")
    if y.size != D.shape[0]:
        raise InputValueError(f"y has {y.size} entries, but D has {D.shape[0]} rows")
    if is_operator:
        return probed_map(D, y.dtype, partial(tolerance, tol))
    if is_sparse(D) and D.format not in ("csr", "csc"):
        D = D.tocsc()
    return (SparseMap if is_sparse(D) else DenseMap)(D if kept is None else D[kept], y.dtype)
