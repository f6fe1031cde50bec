"""Timing, memory and reporting for the benchmarks."""

import statistics
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

from sojourn_service.execution import solve_document
from sojourn_service.questions.base import Question

NUDGE = 1e-4
"""The share by which a parameter grows from run to run: enough to defeat every cache, too little to change the work."""


def nudged(value: float, run: int) -> float:
    """A parameter's value in a run. Run 0 has the value itself."""
    return value * (1 + NUDGE * run)


def _timed(work: Callable[[int], object], run: int) -> float:
    start = time.process_time()
    work(run)
    return time.process_time() - start


def seconds(work: Callable[[], object], *, repeats: int = 5) -> float:
    """The median processor time of several runs."""
    return fresh_seconds(lambda _: work(), repeats=repeats)


def fresh_seconds(work: Callable[[int], object], *, repeats: int = 5) -> float:
    """The median processor time of `work(1)`, `work(2)` and so on, which take new parameters from the run's number."""
    return statistics.median(_timed(work, run) for run in range(1, repeats + 1))


def in_turns(
    dear: Callable[[int], object], cheap: Callable[[int], object], *, repeats: int, cheap_runs: int
) -> tuple[float, float]:
    """`fresh_seconds` for two works that alternate, so that a slow spell of the machine falls on both."""
    times: tuple[list[float], list[float]] = [], []
    for turn in range(repeats):
        times[0].append(_timed(dear, turn + 1))
        times[1].extend(_timed(cheap, turn * cheap_runs + run + 1) for run in range(cheap_runs))
    return statistics.median(times[0]), statistics.median(times[1])


def answered(question: Question[Any, Any], request: dict[str, Any]) -> bytes:
    """A whole request as a solver process answers it: validated, solved and written as JSON."""
    return solve_document(question, request)


def peak_bytes(work: Callable[[], object]) -> int:
    """The most memory that Python and NumPy hold for one run."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def report(name: str, figure: float, *, at_least: float | None = None, at_most: float | None = None, note: str) -> bool:
    """Print a figure beside its target, and return whether it meets it."""
    met = (at_least is None or figure >= at_least) and (at_most is None or figure <= at_most)
    target = f"at least {at_least:g}" if at_least is not None else f"at most {at_most:g}"
    print(f"{'met   ' if met else 'MISSED'} {name}: {figure:.4g} ({target}; {note})", flush=True)
    return met
