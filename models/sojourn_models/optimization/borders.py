"""Finds where, along one variable, points stop being valid or a constraint starts to bind."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

from scipy.optimize import brentq

from sojourn_models.optimization.samples import Samples


def last_admitted(admits: Callable[[float], bool], inside: float, outside: float) -> tuple[float, float]:
    """The two sides of a border, to the last digit. A border at 0 has no last digit, and is approached to 1e-9."""
    for _ in range(30 if outside == 0 else 64):
        middle = inside + (outside - inside) / 2
        if middle in (inside, outside):
            break
        inside, outside = (middle, outside) if admits(middle) else (inside, middle)
    return inside, outside


def find_borders(samples: Samples) -> None:
    """Add trials on both sides of every border that may matter."""
    if all(trial.feasible for trial in samples.trials.values()):
        return
    values = sorted(samples.trials)
    for k, (left, right) in enumerate(pairwise(values)):
        if samples.at(left).valid != samples.at(right).valid and samples.axis.is_open(left, right):
            rising = samples.at(left).valid
            behind = values[max(k - 1, 0)] if rising else values[min(k + 2, len(values) - 1)]
            _validity(samples, *((left, right) if rising else (right, left)), behind)
    for lowest, left, right in sorted(_gaps(samples)):
        if not samples.best.feasible or lowest <= samples.best.objective:
            _constraints(samples, left, right)


def _gaps(samples: Samples) -> Iterator[tuple[float, float, float]]:
    """The open gaps between valid trials, each after a generous guess at the lowest objective in it."""
    values = sorted(samples.trials)
    objectives = [samples.trials[value].objective for value in values]
    for k, (left, right) in enumerate(pairwise(values)):
        if not math.isnan(objectives[k] + objectives[k + 1]) and samples.axis.is_open(left, right):
            around = [objective for objective in objectives[max(k - 1, 0) : k + 3] if not math.isnan(objective)]
            yield min(objectives[k : k + 2]) - (max(around) - min(around)), left, right


def _validity(samples: Samples, inside: float, outside: float, behind: float) -> None:
    if not samples.axis.whole and not samples.admits(outside):
        last, outside = last_admitted(samples.admits, inside, outside)
        samples.at(outside)
        if samples.at(last).valid:
            return
        outside = last
    if samples.at(inside).rank <= samples.at(behind).rank or samples.axis.whole:
        samples.bisect(inside, outside, lambda trial: trial.valid)


def _constraints(samples: Samples, left: float, right: float) -> None:
    first, second = samples.at(left), samples.at(right)
    met = [(a >= 0, b >= 0) for a, b in zip(first.margins, second.margins, strict=True)]
    for k, (at_left, at_right) in enumerate(met if (False, False) not in met else ()):
        if at_left != at_right:
            _root(samples, k, *((left, right) if at_left else (right, left)))


def _root(samples: Samples, constraint: int, inside: float, outside: float) -> None:
    axis = samples.axis
    if axis.whole:
        samples.bisect(inside, outside, lambda trial: trial.valid and trial.margins[constraint] >= 0)
        return

    def margin(part: float) -> float:
        trial = samples.at(inside if part == 0 else outside if part == 1 else axis.between(inside, outside, part))
        return trial.margins[constraint] if trial.valid else -1.0

    brentq(margin, 0, 1, xtol=1e-11 / max(axis.distance(inside, outside), 1), disp=False)
