"""A peer's own tolerance bounds another error than ours. So it is given the loosest one at which it meets our bar."""

from collections.abc import Callable

from rfbench.suite.judging.curve import ENOUGH, Answer

Run = Callable[[float], Answer]

_FIRST, _LOOSEST, _TIGHTEST = 2, 4, -3  # powers of ten, times the bar. At the first, most peers meet it


def at_loosest(once: Run, timed: Run, bar: float) -> Answer:
    """`once` runs the peer at a tolerance and judges it; `timed` does so several times."""

    def at(power: int) -> Answer:
        return once(bar * 10.0**power)

    power, answer = _FIRST, at(_FIRST)
    if _is_right(answer):
        while power < _LOOSEST and _is_right(looser := at(power + 1)):
            power, answer = power + 1, looser
    while power > _TIGHTEST and answer[0]["status"] == "inaccurate":
        power, last, answer = power - 1, answer[0], at(power - 1)
        if answer[0]["error"] == last["error"] and (last["seconds"] or 0) > ENOUGH:
            break  # it has ended at a limit of its own, which no tolerance moves
    tol = bar * 10.0**power
    outcome, x = timed(tol) if _is_right(answer) and (answer[0]["seconds"] or 0) < ENOUGH else answer
    outcome["message"] += f"; it was given tol = {tol:.0e}"
    return outcome, x


def _is_right(answer: Answer) -> bool:
    return answer[0]["status"] == "converged"
