"""One file, read from its bytes to its lives."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from sojourn_models.errors import Fault, TooLarge
from sojourn_models.fitting.lives import History, Remark
from sojourn_service.history.ages import read_events, read_lives
from sojourn_service.history.assets import identify
from sojourn_service.history.installations import read_installations
from sojourn_service.history.layout import Layout
from sojourn_service.history.ledger import Export, Ledger
from sojourn_service.history.options import ReadingOptions
from sojourn_service.history.orders import read_orders
from sojourn_service.history.selection import labels, plain, select
from sojourn_service.history.sheets import Source
from sojourn_service.history.text import place, quoted

MAX_GROUPS = 100

_REMARKS = {
    Remark.LATE: "Starts after `until`. Not used.",
    Remark.DUPLICATE: "Duplicate of line {}. Not used.",
    Remark.OVERLAPS: "Overlaps line {}, so both count as one stop.",
    Remark.CONTINUES: "Starts just as line {} ends, so both count as one stop.",
    Remark.OPEN: "Open: it has no end. Its start ends the life before it; its duration and the next life are not used.",
    Remark.INSTANT: "Zero length. It ends one life and begins the next; its duration is not used.",
    Remark.RETIRED: "Starts after the asset was retired, as line {} says. Not used.",
    Remark.NO_READING: "No meter reading, so the lives before and after it are not used.",
    Remark.METER_FELL: "The meter reads less than on line {}, so the life between them is not used.",
}


@dataclass
class Part:
    """Some of a file's rows, and what they say."""

    lines: set[int]
    history: History

    def remarks(self) -> dict[int, str]:
        """Why each of its rows was not used in full."""
        return {line: _REMARKS[why].format(place(other)) for line, (why, other) in self.history.remarks.items()}


@dataclass
class Study:
    """A file's tables and the account of their rows. `read` fills the account, as far as it gets."""

    source: Source
    options: ReadingOptions
    ledger: Ledger = field(default_factory=Ledger)
    assets: dict[int, str] = field(default_factory=dict)
    export: Export[Any] | None = None

    @property
    def layouts(self) -> list[Layout]:
        return self.source.layouts

    @property
    def main(self) -> Layout:
        """The first table, which stands for all where only one can be described."""
        return self.layouts[0]

    def read(self) -> Part:
        """The whole file. Refuses if it cannot be read."""
        self.source.check(self.options)
        self.assets = identify(self.layouts, self.ledger)
        select(self.layouts, self.options, self.ledger, self.assets)
        if self.main.name in ("orders", "installations"):
            dated = read_orders if self.main.name == "orders" else read_installations
            export: Export[Any] = dated(self.layouts, self.assets, self.options, self.ledger)
        else:
            export = (read_events if self.main.name == "events" else read_lives)(self.layouts, self.assets, self.ledger)
        self.export = export
        return Part({item.line for item in export.items}, export.trace(export.items))

    @cached_property
    def group_of(self) -> dict[int, str]:
        """Each line's value of `group_by`, in its first spelling. A blank takes its asset's, if that has only one."""
        cells = labels(self.layouts, self.options.group_by or "")
        spellings: dict[str, str] = {}
        names = {cell: spellings.setdefault(plain(cell), cell) for cell in dict.fromkeys(cells.values())}
        of_asset = defaultdict(set)
        for line, cell in cells.items():
            if cell and self.assets[line]:
                of_asset[self.assets[line]].add(names[cell])
        only = {asset: own.pop() for asset, own in of_asset.items() if len(own) == 1}
        return {line: names.get(cells.get(line, "")) or only.get(asset, "") for line, asset in self.assets.items()}

    def groups(self) -> dict[str, Part]:
        """The rows of each value of `group_by`, by name."""
        if not self.export or not self.options.group_by:
            return {}
        items = defaultdict(list)
        for item in self.export.items:
            items[self.group_of[item.line]].append(item)
        if len(items) > MAX_GROUPS:
            message = (
                f"{quoted(self.options.group_by)} has {len(items):,} values, and there can be {MAX_GROUPS} groups. "
                "Choose some with where, or group by another column."
            )
            raise TooLarge(Fault(("group_by",), message))
        names = sorted(items, key=lambda name: (name.casefold(), name))
        return {name: Part({item.line for item in items[name]}, self.export.trace(items[name])) for name in names}
