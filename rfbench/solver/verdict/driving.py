"""A search for the answer to (P_σ), run until its verdict stands."""

from collections.abc import Callable

from rfbench.solver.arguments.presolve import Presolve
from rfbench.solver.model.losses import Loss
from rfbench.solver.model.point import Point
from rfbench.solver.model.progress import Stop
from rfbench.solver.model.result import Result
from rfbench.solver.outer.search import Search
from rfbench.solver.verdict import judge

_ATTEMPTS = 4  # at a σ that rounding keeps spoiling

Driver = Callable[[Search], Point]


def run_search(driver: Driver, search: Search, presolve: Presolve, loss: Loss) -> Result:
    if search.origin.rho <= search.target.sigma:
        return judge.at_sigma(search, presolve, loss, search.origin.x, None)[0]
    return driven(driver, search, presolve, loss)


def driven(driver: Driver, search: Search, presolve: Presolve, loss: Loss) -> Result:
    """Even if the search's origin meets σ."""
    if search.start:
        search.offer(search.start)
    for _ in range(_ATTEMPTS):
        try:
            with search.progress.searching(search.incumbent):
                p = driver(search)
        except Stop as stop:
            x, aim = search.incumbent.x, search.target.sigma
            result = judge.at_sigma(search, presolve, loss, x, stop)[0]
            # An unproven "infeasible" gets another attempt: where Dᴴw is 0, no dot test sees a residual drift from x.
            if result.status != "stalled" or not (search.model.D.use_double() or stop.status == "infeasible"):
                break
        else:
            result, rho = judge.at_sigma(search, presolve, loss, x := p.x, None)
            # If rounding has spoilt it, go on from there, and aim lower.
            if result.success or (aim := search.target.sigma - 2 * max(rho - p.rho, 0)) <= 0:
                break
            search.model.D.use_double()
        search.restart(search.model.point(x), aim)
    return result
