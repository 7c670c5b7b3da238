"""The engines that each value of `inner` may choose from, for a model."""

from rfbench.solver.inner.choice import Engines
from rfbench.solver.inner.engines.active_set.engine import ActiveSet
from rfbench.solver.inner.engines.base import Engine
from rfbench.solver.inner.engines.conjugate import ConjugateGradient
from rfbench.solver.inner.engines.coordinate.engine import CoordinateDescent
from rfbench.solver.inner.engines.spg import OpeningSpg, Spg
from rfbench.solver.model.point import Model
from rfbench.solver.model.targets import Target, TauTarget


def _auto(model: Model, target: Target) -> list[type[Engine]]:
    """Exact steps, and the best first-order method that takes the model."""
    engines: list[type[Engine]] = [
        ActiveSet,
        CoordinateDescent if CoordinateDescent.takes(model) else ConjugateGradient,
    ]
    # In a given ball, the paper's own steps are an operator's quickest way to a rough answer.
    return [OpeningSpg, *engines] if model.D.entries is None and isinstance(target, TauTarget) else engines


INNER_SOLVERS: dict[str, Engines] = {"auto": _auto, "spg": lambda model, target: [Spg]}
