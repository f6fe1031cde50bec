"""Timing, memory and reporting for the benchmarks."""

import time
import tracemalloc
from collections.abc import Callable


def seconds(work: Callable[[], object], *, repeats: int = 5) -> float:
    """The least processor time of several runs, which other programs on the machine disturb least."""
    best = float("inf")
    for _ in range(repeats):
        start = time.process_time()
        work()
        best = min(best, time.process_time() - start)
    return best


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
