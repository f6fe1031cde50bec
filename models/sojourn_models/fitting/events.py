"""The failures and overhauls of repairable assets, as the gaps between their events."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from sojourn_models.schema import Booleans, Floats, Integers


class AssetAges(NamedTuple):
    """One asset, watched over the ages (start, end], in which its failures lie. A preventive event makes it new.

    A preventive event may come before `start`, but not after `end`. At the age of a failure, it follows the failure.
    """

    failures: Sequence[float]
    preventive: Sequence[float]
    start: float
    end: float


@dataclass(frozen=True)
class Events:
    """A fleet's gaps, in order of asset and age. Each runs from an event, or the start, to the next one, or the end.

    A window is a run of gaps between preventive events. Its origin is the age at which the asset was last new.
    """

    starts: Floats
    ends: Floats
    """For each asset, the ages between which it was watched. All else is for each gap."""
    asset: Integers
    opened: Floats
    closed: Floats
    failed: Booleans
    origins: Floats
    first: Booleans
    """Whether the gap begins a window."""

    @classmethod
    def of(cls, assets: Iterable[AssetAges]) -> "Events":
        """The gaps of some assets."""
        failures, preventive, *watched = zip(*assets, strict=True)
        starts, ends = np.array(watched, dtype=np.float64)
        kinds = [(ages, np.repeat(np.arange(len(ends)), [len(own) for own in ages])) for ages in (failures, preventive)]
        ages = np.concatenate([*(np.fromiter(chain(*own), np.float64) for own, _ in kinds), ends])
        asset = np.concatenate([*(owners for _, owners in kinds), np.arange(len(ends))])
        failed = np.arange(len(ages)) < len(kinds[0][1])
        order = np.lexsort((ages, asset))  # The sort is stable, so a failure stays ahead of what ties with it.
        ages, asset, failed = ages[order], asset[order], failed[order]
        previous = np.where(np.diff(asset, prepend=-1) > 0, 0.0, np.roll(ages, 1))
        first = ~np.roll(failed, 1)
        origins = previous[first][np.cumsum(first) - 1]
        opened = np.maximum(previous, starts[asset])
        kept = failed | (ages > opened)
        return cls(starts, ends, *(column[kept] for column in (asset, opened, ages, failed, origins, first)))

    @cached_property
    def lengths(self) -> Floats:
        """The length of each gap."""
        return self.closed - self.opened

    @cached_property
    def ages(self) -> Floats:
        """The time since the asset was new, as each gap opens."""
        return self.opened - self.origins

    @cached_property
    def last(self) -> Booleans:
        """Whether the gap ends a window."""
        return np.roll(self.first, -1)

    @cached_property
    def late(self) -> Booleans:
        """Whether the gap opens with the records, at an unknown time since the last failure."""
        return self.first & (self.ages > 0)

    @property
    def failure_count(self) -> int:
        """The number of failures."""
        return int(self.failed.sum())

    def at_risk(self, ages: Floats) -> Floats:
        """The number of assets with start < age ≤ end."""
        begun, ended = (np.searchsorted(np.sort(edge), ages) for edge in (self.starts, self.ends))
        return (begun - ended).astype(np.float64)
