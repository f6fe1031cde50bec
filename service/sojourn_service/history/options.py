"""What a caller can say about a file, where the file does not say it itself."""

from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, field_validator, model_validator

from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.schema import Model, Name
from sojourn_service.history.vocabulary import key

DateOrder = Literal["day_first", "month_first", "year_first"]
OrderType = Literal["corrective", "preventive"]

_DATE_ORDERS = {
    spelling: f"{part}_first"
    for part, letters in (("day", "dmy"), ("month", "mdy"), ("year", "ymd"))
    for spelling in (part, f"{part}first", letters)
}


def _split(value: object) -> object:
    items = [value] if isinstance(value, str) else value
    if isinstance(items, list | tuple) and all(isinstance(item, str) for item in items):
        return [part.strip() for item in items for part in item.split(",") if part.strip()]
    return value


COMMA_SEPARATED = BeforeValidator(_split)
"""Lets a query give a list either by repeating the parameter or with commas."""

Codes = Annotated[tuple[Name, ...], Field(max_length=200), COMMA_SEPARATED]


class ReadingOptions(Model):
    """How to read a work-order export. A column is given by its heading or by its position, such as `#3`."""

    until: Name | None = None
    """When observation ended, such as `2025-03-01T00:00`. A date alone means its start. Default: the latest end."""
    date_order: DateOrder | None = None
    """How to read a date such as 03/02/24. Needed only where the file's own dates do not settle it."""
    timezone: Name | None = None
    """The zone of times that have no UTC offset, such as `Europe/Berlin`. Without it, clock changes are ignored."""
    encoding: Name | None = None
    """The code page, such as `cp1251`. Needed only for headings or codes that are neither Unicode nor Western."""
    asset_column: Name | None = None
    """The heading of the column that identifies the asset, or its position, such as `#1`."""
    type_column: Name | None = None
    """The column that says whether an order is corrective or preventive."""
    start_column: Name | None = None
    """The column of the start: a date, or a date with a time."""
    start_time_column: Name | None = None
    """The column of the start's time of day, where that stands apart from its date."""
    end_column: Name | None = None
    """The column of the end: a date, or a date with a time."""
    end_time_column: Name | None = None
    """The column of the end's time of day, where that stands apart from its date."""
    duration_column: Name | None = None
    """A column of durations in hours, to use in place of an end."""
    corrective_codes: Codes = ()
    """Type codes that mean a failure, besides the usual ones."""
    preventive_codes: Codes = ()
    """Type codes that mean preventive work which renews the asset, besides the usual ones."""
    ignored_codes: Codes = ()
    """Type codes of work that neither follows a failure nor renews the asset, such as inspections."""
    default_type: OrderType | None = None
    """The type of orders that have none, as in a file with no type column."""
    incomplete_orders: Literal["use", "drop"] = "use"
    """Whether an open or zero-length order still ends a life. Choose `drop` if such orders were never real stops."""

    @field_validator("date_order", mode="before")
    @classmethod
    def _respell(cls, value: object) -> object:
        return _DATE_ORDERS.get(key(value), value) if isinstance(value, str) else value

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            return name and ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError("Give the name of a time zone, such as Europe/Berlin, America/Chicago or UTC.") from None

    @model_validator(mode="after")
    def _check(self) -> Self:
        lists: dict[str, str] = {}
        for name in ("corrective_codes", "preventive_codes", "ignored_codes"):
            for code in getattr(self, name):
                if (first := lists.setdefault(key(code), name)) != name:
                    raise InvalidModel(Fault((name,), f"{code!r} is in {first} too. Give each code in one list."))
        if self.duration_column and (self.end_column or self.end_time_column):
            raise InvalidModel(Fault(("duration_column",), "Give the columns of the end or of the duration, not both."))
        return self
