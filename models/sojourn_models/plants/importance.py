"""Which parts matter to a plant.

The measures are those of Rausand and Høyland, System Reliability Theory (2004), chapter 5. A part's share of the
failures is Barlow and Proschan's importance (1975).
"""

import heapq
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np

from sojourn_models.diagnostics import Notice, tolerance_missed
from sojourn_models.errors import TooLarge
from sojourn_models.measures.long_run import TOLERANCE
from sojourn_models.plants.diagram.cut_sets import CutSets
from sojourn_models.plants.diagram.logic import too_large
from sojourn_models.plants.diagram.long_run import DiagramRun
from sojourn_models.plants.diagram.model import Diagram
from sojourn_models.plants.line.long_run import LineRun
from sojourn_models.plants.line.model import Line
from sojourn_models.schema import Floats

_MOST_CANDIDATES = 5000
"""The cut sets that are averaged over a calendar of tests, in the search for the likeliest."""
_MOST_LISTED = 1_000_000
"""Names in all the cut sets of one answer."""

_UNSURE = Notice(
    code="cut_sets_order",
    message=(
        "Tested blocks are down together more often than their means suggest, and the cut sets are too many to "
        "average all. Each listed has its exact value, but a likelier one may be missing."
    ),
)


class Cut(NamedTuple):
    """A minimal cut set: each block's index and which of its copies, from 0, and the time that all are down."""

    members: list[tuple[int, int]]
    unavailability: float


@dataclass
class Importance:
    """`parts` holds each measure for one copy of every part. A value is NaN or infinite where it has no number."""

    method: str
    names: list[str]
    unavailability: float
    parts: dict[str, Floats]
    error: float
    warnings: list[Notice] = field(default_factory=list)
    cuts: tuple[int | None, list[Cut]] | None = None
    """For a diagram: how many minimal cut sets there are, if that could be found, and the likeliest."""


def importance_of(plant: Line | Diagram, max_cut_sets: int) -> Importance:
    """The importance of each of a plant's parts."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return _of_line(plant) if isinstance(plant, Line) else _of_diagram(plant, max_cut_sets)


def _of_line(line: Line) -> Importance:
    run = LineRun(line.stages)
    parts = {
        "unavailability": np.array([rates.unavailability for rates in run.own]),
        "criticality": np.minimum(run.down / run.unavailability, 1),
        "failure_share": np.minimum(run.failures / run.failure_frequency, 1),
    }
    warnings = tolerance_missed(2 * run.relative_error, TOLERANCE, "a long-run value")
    names = [stage.name for stage in line.stages]
    return Importance("line", names, run.unavailability, parts, 2 * run.relative_error, warnings)


def _of_diagram(diagram: Diagram, max_cut_sets: int) -> Importance:
    measures = diagram.measures()
    run = measures.run
    means, first, down = run.means, np.cumsum(run.counts) - run.counts, np.float64(run.means.down)
    birnbaum, anyway = np.minimum(means.birnbaum[first], 1), means.down_anyway[first]
    parts = {
        "unavailability": run.down,
        "criticality": np.minimum(birnbaum * run.down / down, math.inf if run.calendar.blocks else 1),
        "failure_share": np.minimum(means.failures[first] / run.failure_frequency, 1),
        "birnbaum": birnbaum,
        "achievement_worth": np.maximum((anyway + birnbaum) / down, 1),
        "reduction_worth": np.maximum(down / anyway, 1),
    }
    if run.calendar.blocks:
        parts["down_time_share"] = np.minimum(means.down_for_it[first] / down, 1)
    rarest = min(each[each > 0].min(initial=1) for each in (birnbaum, anyway, np.array([down])))
    cancelled = means.birnbaum_rounding[first] / np.maximum(anyway + birnbaum, 1e-300)
    error = 2 * max(run.relative_error(float(rarest)) + float(cancelled.max()), run.frequency_error)
    warnings = measures.warnings() + tolerance_missed(error, TOLERANCE, "an importance")
    count, cuts = None, list[Cut]()
    try:
        sets = CutSets(run.structure, measures.budget)
        count = sets.count
        cuts, sure = _likeliest(sets, run, max_cut_sets)
        warnings += [] if sure else [_UNSURE]
    except TooLarge as refusal:
        warnings.append(Notice(code="cut_sets_left_out", message=f"{refusal} The other values are exact."))
    names = [block.name for block in diagram.blocks]
    return Importance(measures.long_run_method, names, means.down, parts, error, warnings, (count, cuts))


def _likeliest(sets: CutSets, run: DiagramRun, wanted: int) -> tuple[list[Cut], bool]:
    """The cut sets that are down the most, and whether it is sure that none is down more."""
    first, owners = np.cumsum(run.counts) - run.counts, run.owners
    row = {block: index for index, block in enumerate(run.calendar.blocks)}

    @cache
    def together(rows: tuple[int, ...]) -> float:
        return float(run.moments.down[list(rows)].prod(axis=0) @ run.moments.weights) if rows else 1.0

    def cut(leaves: Sequence[int]) -> Cut:
        blocks = owners[leaves].tolist()
        others = math.prod(run.down[[block for block in blocks if block not in row]].tolist())
        members = list(zip(blocks, (leaves - first[blocks]).tolist(), strict=True))
        return Cut(members, min(others * together(tuple(row[block] for block in blocks if block in row)), 1.0))

    by_means = [cut(leaves) for leaves in _within_limit(sets.likeliest(run.down[owners]), wanted)]
    found, sure = {tuple(each.members): each for each in by_means}, True
    if row and 0 < wanted == len(by_means):
        # By Hölder's inequality, the mean of a product of at most n factors is below the product of their n-norms.
        bounds, power = run.down.copy(), int(run.counts[run.calendar.blocks].sum())
        peak = run.moments.down.max(axis=1).clip(1e-300)
        bounds[list(row)] = peak * ((run.moments.down / peak[:, None]) ** power @ run.moments.weights) ** (1 / power)
        best = sorted(each.unavailability for each in by_means)
        most = min(_MOST_CANDIDATES, 10**9 // (len(run.moments.weights) * min(power, 10)))
        for tried, leaves in enumerate(sets.likeliest(bounds[owners])):
            if bounds[owners[leaves]].prod() <= best[0] or not (sure := tried < most):
                break
            if tuple((each := cut(leaves)).members) not in found:
                found[tuple(each.members)] = each
                heapq.heappushpop(best, each.unavailability)
    return sorted(found.values(), key=lambda each: -each.unavailability)[:wanted], sure


def _within_limit(sets: Iterator[list[int]], wanted: int) -> Iterator[list[int]]:
    listed = 0
    for leaves in itertools.islice(sets, wanted):
        if (listed := listed + len(leaves)) > _MOST_LISTED:
            raise too_large(f"The cut sets would hold more than {_MOST_LISTED:,} names. Lower max_cut_sets.")
        yield leaves
