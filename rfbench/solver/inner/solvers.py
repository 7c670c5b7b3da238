"""The engines that each value of `inner` may choose from, for a model."""

from rfbench.solver.inner.engines.active_set.engine import ActiveSet
from rfbench.solver.inner.engines.base import Engine
from rfbench.solver.inner.engines.conjugate import ConjugateGradient, OpeningGradient
from rfbench.solver.inner.engines.coordinate.engine import CoordinateDescent
from rfbench.solver.inner.engines.spg import Spg
from rfbench.solver.inner.engines.splitting import Splitting
from rfbench.solver.inner.loop import Engines
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.point import Model
from rfbench.solver.model.targets import Target


def _exact(model: Model, target: Target) -> list[type[Engine]]:
    return [ActiveSet]


def _gradient(model: Model, target: Target) -> list[type[Engine]]:
    """The first of the first-order methods that takes the model."""
    kinds: list[type[Engine]] = [CoordinateDescent, OpeningGradient, ConjugateGradient]
    return [next(kind for kind in kinds if kind.takes(model, target))]


def _splitting(model: Model, target: Target) -> list[type[Engine]]:
    if not Splitting.takes(model, target):
        raise InputValueError(
            "inner = splitting needs method auto, least squares, a wide D, and complex data or groups without nonneg"
        )
    return [Splitting]


def _auto(model: Model, target: Target) -> list[type[Engine]]:
    engines = _exact(model, target) + _gradient(model, target)
    return [*engines, Splitting] if Splitting.takes(model, target) else engines


INNER_SOLVERS: dict[str, Engines] = {
    "auto": _auto,
    "spg": lambda model, target: [Spg],
    "active-set": _exact,
    "gradient": _gradient,
    "splitting": _splitting,
}
