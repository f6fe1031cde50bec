"""Warnings that the assets of a file, or of a group, are unlike each other or do not run at once."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

from sojourn_models.fitting.lives import History, Order
from sojourn_service.history import evidence
from sojourn_service.history.findings import Finding, Remedy, setting
from sojourn_service.history.study import MAX_GROUPS, Study
from sojourn_service.history.suspicions import UnusedColumn
from sojourn_service.history.text import listed, quoted

LEVEL = 0.01
"""The chance of a false `unlike_assets`, shared among the columns that are tested."""
LEAST_SPREAD = 0.1
"""Groups whose failure rates stray by less than this share count as alike, however many lives there are."""

_TWIN = re.compile(r"(.*\d)[-_ /.]?[A-Za-z]|(.*\w)[-_ /.](?:[AB]|duty|standby)", re.IGNORECASE)


class Pooling:
    """The unused columns of a file, to be tried against the whole of it and against each group."""

    def __init__(self, study: Study, columns: list[UnusedColumn]) -> None:
        self._study, self._layout, self._columns = study, study.main, columns
        self._codes = [unused for unused in columns if len(unused.column.counts) <= MAX_GROUPS]

    def about_history(self, history: History) -> Iterator[Finding]:
        """What they say about the lives."""
        if self._layout.name == "orders" and not self._layout["meter"]:
            yield from self._alternating(history)
        yield from self._unlike(history)

    def _unlike(self, history: History) -> Iterator[Finding]:
        lives = history.lives
        if len(lives) < 4:
            return
        splits: list[tuple[str, list[str]]] = []
        for unused in self._codes:
            if self._layout.name in ("lives", "installations"):
                outcome = unused.column.says("event", "failure", "status") or unused.column.filled < len(
                    unused.column.cells
                )
                groups = [] if outcome else [unused.cells.get(life.line, "") for life in lives]
                groups = groups if len(set(groups)) <= sum(life.units for life in lives) / 4 else []
            else:
                values = unused.of_assets(history.stops or lives)
                groups = [values.get(life.asset, "") for life in lives] if values else []
            splits += [(unused.column.name, groups)] * (len(set(groups)) > 1)
        test = evidence.LogRank(lives)
        results = sorted((*test.test(groups), name) for name, groups in splits)
        found = [(p, name) for p, spread, name in results if p < LEVEL / len(splits) and spread > LEAST_SPREAD]
        if not found and (asset := self._layout["asset"]) and not self._study.options.group_by:
            p, spread = test.test([life.asset for life in lives])
            found = [(p, asset.name)] * (p < LEVEL / 10 and spread > 2 * LEAST_SPREAD)
        if found:
            message = (
                f"The lives differ with {listed([quoted(name) for _, name in found])} (log-rank p = "
                f"{max(found[0][0], 1e-300):.1g}), so one fit to all describes none of them, and its shape is too low. "
                "Set group_by, or choose one kind with where."
            )
            yield Finding("unlike_assets", message, [setting("group_by", name) for _, name in found[:5]])

    def _alternating(self, history: History) -> Iterator[Finding]:
        stops = evidence.by_asset([stop for stop in history.stops if not stop.pair])
        for pairs, level, remedy in self._pairings(history, stops):
            if pairs and evidence.alternation([stops[one] + stops[other] for one, other in pairs]) < level:
                message = (
                    f"These assets stop strictly in turn, as duty and standby do: "
                    f"{listed([f'{quoted(one)} and {quoted(other)}' for one, other in pairs], 3)}. Their lives then "
                    "include the time on standby, and come out twice too long. Set pair_column to a column that each "
                    "pair shares, or name them in pairs, or set meter_column."
                )
                yield Finding("assets_alternate", message, [remedy or setting("pairs", *map("|".join, pairs[:200]))])
                return

    def _pairings(
        self, history: History, stops: dict[str, list[Order]]
    ) -> Iterator[tuple[list[tuple[str, str]], float, Remedy]]:
        """Ways to pair the assets, each with the evidence that it needs: the more that are tried, the more."""
        for unused in self._columns:
            yield _twos(unused.of_assets(history.stops) or {}, stops), 0.1, setting("pair_column", unused.column.name)
        yield _twos({name: f[1] or f[2] for name in stops if (f := _TWIN.fullmatch(name))}, stops), 0.1, ()
        if len(stops) <= 30:
            tried = list(combinations(stops, 2))
            level = 0.03 if len(tried) == 1 else 0.003 / max(len(tried), 1)
            yield [(a, b) for a, b in tried if evidence.alternation([stops[a] + stops[b]]) < level], 1.0, ()


def _twos(values: dict[str, str], stops: dict[str, list[Order]]) -> list[tuple[str, str]]:
    """The pairs of assets that share a value with no third."""
    members: dict[str, list[str]] = defaultdict(list)
    for asset, value in values.items():
        members[value] += [asset] * (asset in stops)
    return [(own[0], own[1]) for own in members.values() if len(own) == 2]
