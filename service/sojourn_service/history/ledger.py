"""The account of a file's rows: each is used, rightly left out, or could not be read."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.fitting.lives import Event, History, Life, Order
from sojourn_service.history.findings import Finding
from sojourn_service.history.options import DateOrder
from sojourn_service.history.text import listed, place, quoted

ItemT = TypeVar("ItemT", Order, Event, Life)


class Unreadable(Exception):
    """Why a row cannot be used."""


@dataclass
class Ledger:
    """What became of the rows, by line, and what was noticed on the way."""

    excluded: dict[int, str] = field(default_factory=dict)
    unread: dict[int, str] = field(default_factory=dict)
    noted: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    """The lines that each kind of warning is about."""
    codes: Counter[tuple[str, str | None]] = field(default_factory=Counter)
    """How often each type code occurs, with its meaning if it has one."""
    statuses: Counter[tuple[str, str | None]] = field(default_factory=Counter)
    spellings: dict[str, str] = field(default_factory=dict)
    """Each spelling of an asset, and the asset."""
    findings: list[Finding] = field(default_factory=list)
    duration_units: set[str] = field(default_factory=set)

    def exclude(self, line: int, reason: str, warning: str | None = None) -> None:
        """Leave out a row that is no part of the history."""
        self.excluded[line] = f"{reason} Not used."
        if warning:
            self.noted[warning].append(line)

    def unknown_codes(self) -> dict[str, int]:
        """The type codes that have no meaning, the commonest first."""
        return {code: count for (code, meaning), count in self.codes.most_common() if code and meaning is None}

    def about_unknown_codes(self) -> str:
        """Those codes, and what to do about them."""
        codes = listed([f"{quoted(code)} ({count})" for code, count in self.unknown_codes().items()], 10)
        return (
            f"These types are not known: {codes}. Put each in corrective_codes (a failure), preventive_codes (a life "
            "that ended otherwise) or ignored_codes, or put their column in ignored_columns."
        )

    def require_most(self, used: int) -> None:
        """Refuse if most rows could not be read, or none is left."""
        if len(self.unread) > used:
            count = f"{len(self.unread)} of {len(self.unread) + used} rows cannot be read"
            if 2 * sum(self.unknown_codes().values()) >= len(self.unread):
                raise InvalidModel(Fault(("corrective_codes",), f"{count}. {self.about_unknown_codes()}"))
            examples = " ".join(f"Line {place(line)}: {self.unread[line]}" for line in sorted(self.unread)[:3])
            raise InvalidModel(Fault((), f"{count}. {examples} Correct them, or name other columns in the query."))
        if not used:
            reasons = [f"Line {place(line)}: {reason}" for line, reason in list(self.excluded.items())[:3]]
            reasons += ["To use them whatever their status, put that column in ignored_columns."] * bool(
                self.noted.get("orders_not_done")
            )
            raise InvalidModel(Fault((), " ".join(["There is no row to use below the header.", *reasons])))


@dataclass
class Export(Generic[ItemT]):
    """What was read from a file, and the way from any part of it to lives."""

    items: list[ItemT]
    trace: Callable[[Sequence[ItemT]], History]
    time_unit: str | None = "hours"
    until: str = ""
    date_order: DateOrder | None = None
