"""The statistics by which lives and stops betray a column that was left unused."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import pairwise

import numpy as np
from scipy import special

from sojourn_models.fitting.lives import Life, Order
from sojourn_models.schema import Floats


class LogRank:
    """Mantel's log-rank test that groups share one hazard, in Peto and Pike's conservative form Σ (O − E)² / E.

    A life's expected failures are the pooled Nelson-Aalen hazard over its time at risk. A failure in an interval is
    put at its middle.
    """

    def __init__(self, lives: Sequence[Life]) -> None:
        times = np.array([life.length if life.after is None else (life.after + life.length) / 2 for life in lives])
        entries, units = np.array([life.entry for life in lives]), np.array([float(life.units) for life in lives])
        self._observed = units * np.array([life.ended for life in lives])
        ages, index = np.unique(times, return_inverse=True)
        entered = np.bincount(np.searchsorted(ages, entries, side="right"), units, len(ages) + 1)[:-1].cumsum()
        leaving = np.bincount(index, units)
        at_risk = np.maximum(entered - leaving.cumsum() + leaving, 1)
        hazard = np.append(0.0, np.cumsum(np.bincount(index, self._observed) / at_risk))
        self._expected = units * (hazard[index + 1] - hazard[np.searchsorted(ages, entries, side="right")])

    def test(self, groups: Sequence[Hashable]) -> tuple[float, float]:
        """The p-value, and how far the groups' rates stray from the pooled one, as a root mean square share."""
        numbers: dict[Hashable, int] = {}
        index = [numbers.setdefault(group, len(numbers)) for group in groups]
        observed, expected = np.bincount(index, self._observed), np.bincount(index, self._expected)
        rare = expected < 1  # The chi-squared law does not hold for these, so they count as one group.
        observed, expected = (np.append(part[~rare], part[rare].sum()) for part in (observed, expected))
        kept = expected >= 1
        if (freedom := int(kept.sum()) - 1) < 1:
            return 1.0, 0.0
        statistic = float(((observed - expected)[kept] ** 2 / expected[kept]).sum())
        return float(special.chdtrc(freedom, statistic)), (max(statistic - freedom, 0) / float(expected.sum())) ** 0.5


def gaps(stops: Sequence[Order], groups: Sequence[Hashable]) -> Floats:
    """The times from one start to the next within each group. The stops of a group are in order."""
    last: dict[Hashable, int] = {}
    found = []
    for stop, group in zip(stops, groups, strict=True):
        if group in last:
            found.append(stop.start - last[group])
        last[group] = stop.start
    return np.array(found, dtype=np.float64)


def superposed(whole: Floats, split: Floats) -> bool:
    """Whether a split makes the gaps more regular than chance would, as parting different assets does.

    Keeping a share p of a renewal process's events at random takes its squared coefficient of variation c to
    1 − p + p c. The logarithm of such an estimate from n gaps has a standard error of about 2 / √n.
    """
    if len(split) < 10 or not whole.any() or not split.any():
        return False
    before, after = (float(part.var() / part.mean() ** 2) for part in (whole, split))
    share = min(float(whole.mean() / split.mean()), 1.0)
    by_chance = 1 - share + share * before
    return bool(share < 0.8 and after < 0.8 * before and after < by_chance * np.exp(-4.5 / np.sqrt(len(split))))


def alternation(sets: Sequence[Sequence[Order]]) -> float:
    """The p-value that assets which run at once would stop in turn as strictly as in these sets of stops.

    Of two like renewal processes, the one that has just had an event has the next too with the probability
    1 − E[min(X, Y)] / E[X], which is Gini's coefficient of the gaps.
    """
    steps = repeats = 0
    scaled = []
    for stops in sets:
        ordered = sorted(stops, key=lambda stop: stop.start)
        steps += len(ordered) - 1
        repeats += sum(one.asset == other.asset for one, other in pairwise(ordered))
        if (own := gaps(ordered, [stop.asset for stop in ordered])).any():
            scaled.append(own / own.mean())
    if steps < 6 or repeats > 0.1 * steps or not scaled or (size := len(values := np.sort(np.concatenate(scaled)))) < 4:
        return 1.0
    gini = float((2 * np.arange(size) - size + 1) @ values / ((size - 1) * values.sum()))
    return float(special.bdtr(repeats, steps, min(max(gini, 0.0), 1.0)))


def by_asset(stops: Sequence[Order]) -> dict[str, list[Order]]:
    """Each asset's stops."""
    found = defaultdict(list)
    for stop in stops:
        found[stop.asset].append(stop)
    return found
