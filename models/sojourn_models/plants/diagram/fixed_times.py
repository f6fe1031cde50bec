"""The times at which a diagram's blocks may jump or kink, where the panels of a quadrature should end."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from sojourn_models.distributions import Law
from sojourn_models.engines.kernel import Reward
from sojourn_models.measures.curves import over_steps, starting_new
from sojourn_models.parameters import children
from sojourn_models.plants.diagram.logic import too_large
from sojourn_models.schema import Floats
from sojourn_models.systems import Inspected, Measurable, Repairable

_MOST_TESTS = 10_000
_MOST_SUMS, _SUMS_AT_ONCE = 4000, 12
"""The sums of one block's fixed times that are listed, and those at which one panel is parted."""
_MOST_JUMPS = 1000
"""Of one block. The largest are kept, and any other that matters is found by refinement."""


def laws_in(node: object) -> Iterator[Law]:
    """Every law of a system, however deep."""
    if isinstance(node, Law):
        yield node
    else:
        for child in children(node).values():
            yield from laws_in(child)


class FixedTimes:
    """`jumps` are sure to matter. The sums of the laws' kinks may: the fewer their terms, the sharper the corner."""

    def __init__(self, systems: Iterable[Measurable], horizon: float, *, negligible: float) -> None:
        jumps, sums = [np.empty(0)], dict[bytes, list[Floats]]()
        self.may_jump = False
        for system in systems:
            kinks = np.unique(np.concatenate([np.empty(0), *(law.kinks() for law in laws_in(system))]))
            if isinstance(system, Inspected):
                jumps.append(_test_times(system, horizon))
            elif len(kinks):
                if kinks.tobytes() not in sums:
                    sums[kinks.tobytes()] = _sums(kinks, horizon)
                if isinstance(system, Repairable):
                    jumps.append(_jump_times(system, horizon, negligible))
                else:  # A line's jumps are not listed, and are found among the sums.
                    self.may_jump |= any(len(law.atoms().times) for law in laws_in(system))
        self.jumps = (merged := np.concatenate(jumps))[merged < horizon]
        self.may_jump |= len(self.jumps) > 0
        listed = [(times, terms) for own in sums.values() for terms, times in enumerate(own)]
        times = np.concatenate([np.empty(0), *(times for times, _ in listed)])
        terms = np.concatenate([np.empty(0), *(np.full(len(times), terms) for times, terms in listed)])
        self._times, self._terms = np.sort(times), terms[np.argsort(times)]

    def kinks(self, low: float, high: float) -> Floats:
        """The sharpest between these times."""
        inside = slice(*np.searchsorted(self._times, [low, high]))
        return self._times[inside][np.argsort(self._terms[inside], kind="stable")[:_SUMS_AT_ONCE]]


def _jump_times(system: Repairable, horizon: float, negligible: float) -> Floats:
    kernel = system.kernel()
    changes = np.eye(len(Reward))[[Reward.FAILURES, Reward.RECOVERIES, Reward.REPAIRS]]
    paths = over_steps(kernel, starting_new(kernel), changes).fixed_paths
    if not len(paths.jump_atoms):
        return np.empty(0)
    (times, sizes), _ = paths.jumps(horizon, negligible=negligible)
    return times[np.argsort(-np.abs(sizes).max(axis=1), kind="stable")[:_MOST_JUMPS]]


def _sums(kinks: Floats, horizon: float) -> list[Floats]:
    """The sums of one, two and more of the times, up to the horizon. Each is listed where it first occurs."""
    found, seen, last = list[Floats](), set[float](), np.zeros(1)
    while len(last) and len(seen) < _MOST_SUMS and len(last) * len(kinks) <= 100 * _MOST_SUMS:
        sums = np.add.outer(last, kinks).ravel()
        sums = sums[sums < horizon]
        # Single precision tells sums apart well enough to choose edges, and makes ties equal.
        keys = (sums / horizon).astype(np.float32).tolist()
        new = {key: time for key, time in zip(keys, sums.tolist(), strict=True) if key not in seen}
        seen.update(new)
        found.append(last := np.array(list(new.values())))
    return found


def _test_times(system: Inspected, horizon: float) -> Floats:
    """The starts and ends of the tests, and the kinks of the repairs that follow them."""
    if math.floor(horizon / system.interval) > _MOST_TESTS:
        raise too_large(f"A curve may span at most {_MOST_TESTS:,} tests of a block. Ask for an earlier last time.")
    return system.calendar().kinks(0, horizon)
