"""What an operator really is, found out by a few products: the spaces that it maps between, and its adjoint's error.

Its declared type is only a hint. PyLops calls a real FFT complex, and the real part of a complex operator real.
"""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rfbench.solver.model.arrays import Array, inner, length, random_vector
from rfbench.solver.model.errors import InputTypeError, InputValueError
from rfbench.solver.model.maps import Spaces, cast, number_type
from rfbench.solver.model.operator import NO_ADJOINT, OperatorMap, matvec, rmatvec
from rfbench.solver.tolerances import CHAIN_POWER

_SECOND_OPINIONS = 8  # one dot test is a random draw, so an operator is refused on the mean of several
_CONSTANT = 1e-3  # a factor that explains all of the mismatch but this share is named
_NOT_ADJOINT = "D.rmatvec is not the adjoint of D.matvec"
_WRAP = (
    "give it a dtype such as xp.float32, or pass rfbench.toolkit.on_arrays(D.shape, "
    "lambda x: D.matvec(xp.asarray(x)), lambda w: D.rmatvec(xp.asarray(w)))"
)


class _Product(NamedTuple):
    given: Array
    returned: Array


def probed_map(D: Any, data: np.dtype[Any], tol: Callable[[bool], float]) -> OperatorMap:
    """D beside a y of type `data`. `tol` gives the tolerance, once it is known whether both are in single precision.

    Raises ValueError if the adjoint is further off than rounding and that tolerance explain.
    """
    if not hasattr(D, "rmatvec"):
        raise InputTypeError(NO_ADJOINT)
    try:
        probe = _Probe(D, data)
        with warnings.catch_warnings(action="ignore", category=np.exceptions.ComplexWarning):
            spaces, forward, adjoint = probe.find_spaces()
    except (TypeError, AttributeError) as error:
        if isinstance(error, InputTypeError):
            raise
        raise InputTypeError(f"D failed with {error!r}. If it needs the vectors of a library xp, {_WRAP}") from error
    linear_map = OperatorMap(D, spaces, data)
    allowed = max(probe.rounding, tol(spaces.single))
    if _mismatch([_sides(forward, adjoint)]) > allowed:
        _require_adjoint([probe.dot_test(spaces) for _ in range(_SECOND_OPINIONS)], allowed)
    linear_map.products, linear_map.eps, linear_map.rounding = probe.products, probe.eps, probe.rounding
    return linear_map


class _Probe:
    def __init__(self, D: Any, data: np.dtype[Any]) -> None:
        self.D, self.data = D, data
        self.declared = None if getattr(D, "dtype", None) is None else np.dtype(D.dtype)
        self.single = self.declared is not None and Spaces.of(self.declared, data).single
        self.eps = _eps(self.declared)
        self.products = 0
        self._rng = np.random.default_rng(0)  # a fixed seed keeps the outcome repeatable

    @property
    def rounding(self) -> float:
        return float(self.eps**CHAIN_POWER)

    def find_spaces(self) -> tuple[Spaces, _Product, _Product]:
        """With a product each way on vectors of those spaces. A real operator never gets complex ones."""
        if self.declared is None or self.declared.kind != "c":
            forward = self._forward(is_complex=False)
            if not self._is_complex(forward):
                adjoint = self._adjoint(is_complex=False)
                if self._is_complex(adjoint):
                    return Spaces(True, False, self.single, True), self._forward(is_complex=True), adjoint
                return Spaces(False, False, self.single), forward, adjoint
        return self._find_complex_spaces()

    def _find_complex_spaces(self) -> tuple[Spaces, _Product, _Product]:
        refusal, self.eps = None, _eps(self.declared)  # a real vector may have been given less precision
        try:
            adjoint = self._adjoint(is_complex=True)
        except (TypeError, ValueError) as error:  # as a real FFT raises on complex input
            refusal, adjoint = error, self._adjoint(is_complex=False)
        complex_x = self._is_complex(adjoint) or not adjoint.returned.any()
        forward = self._forward(complex_x)
        complex_y = self._is_complex(forward) or not forward.returned.any()
        if complex_y and refusal:
            raise InputValueError(f"{_NOT_ADJOINT}: it cannot take the complex values that matvec gives ({refusal})")
        if not complex_y and not refusal:
            adjoint = self._adjoint(is_complex=False)
        real_linear = complex_x != complex_y or (complex_x and not self._commutes_with_i(forward))
        return Spaces(complex_x, complex_y, self.single, real_linear), forward, adjoint

    def dot_test(self, spaces: Spaces) -> "_Sides":
        return _sides(self._forward(spaces.complex_x), self._adjoint(spaces.complex_y))

    def _commutes_with_i(self, forward: _Product) -> bool:
        self.products += 1
        turned = matvec(self.D, 1j * forward.given)
        return length(turned - 1j * _double(forward.returned)) <= self.rounding * length(_double(turned))

    def _forward(self, is_complex: bool) -> _Product:
        x = self._draw(self.D.shape[1], is_complex)
        return self._noted(x, matvec(self.D, x))

    def _adjoint(self, is_complex: bool) -> _Product:
        w = self._draw(self.D.shape[0], is_complex)
        return self._noted(w, rmatvec(self.D, w))

    def _draw(self, size: int, is_complex: bool) -> Array:
        self.products += 1
        return random_vector(self._rng, size, number_type(is_complex, self.single))

    def _noted(self, given: Array, returned: Array) -> _Product:
        self.eps = max(self.eps, _eps(returned.dtype))
        if self.declared is None:
            self.single = Spaces.of(returned.dtype, self.data).single
        return _Product(given, returned)

    def _is_complex(self, product: _Product) -> bool:
        """By its values: a chain of operators may hand on real ones in a complex array."""
        v = _double(product.returned)
        return v.dtype.kind == "c" and length(v.imag) > self.rounding * length(v)


def _eps(dtype: np.dtype[Any] | None) -> float:
    return float(np.finfo(dtype if dtype is not None and dtype.kind in "fc" else float).eps)


def _double(v: Array) -> Array:
    return cast(v, number_type(v.dtype.kind == "c"))


class _Sides(NamedTuple):
    """The dot test (Claerbout, 1992): Re⟨Du, v⟩ and Re⟨u, Dᴴv⟩, with the size that they have for random u and v."""

    forward: float
    adjoint: float
    size: float


def _sides(forward: _Product, adjoint: _Product) -> _Sides:
    u, Du, v, DHv = map(_double, (*forward, *adjoint))
    size = max(length(Du) * length(v) / v.size**0.5, length(u) * length(DHv) / u.size**0.5)
    return _Sides(inner(Du, v), inner(u, DHv), size)


def _mismatch(tests: list[_Sides], factor: float = 1.0) -> float:
    """About ‖factor·Dᴴ − rmatvec‖ over ‖D‖, in the Frobenius norm."""
    forward, adjoint, size = np.array(tests).T
    return length(factor * forward - adjoint) / (length(size) or 1.0)


def _require_adjoint(tests: list[_Sides], allowed: float) -> None:
    if (mismatch := _mismatch(tests)) <= allowed:
        return
    forward, adjoint, _ = np.array(tests).T
    factor = inner(forward, adjoint) / (inner(forward, forward) or 1.0)
    if factor and _mismatch(tests, factor) <= _CONSTANT * mismatch:
        advice = f"It is the adjoint times a constant factor of {factor:.6g}, so divide it by that"
    else:
        advice = "An inverse is not an adjoint. If rmatvec is an approximation, choose a tol above the mismatch"
    raise InputValueError(
        f"{_NOT_ADJOINT}: the dot test finds a relative mismatch of {mismatch:.1e}, "
        f"where rounding and tol explain {allowed:.0e}. {advice}"
    )
