"""What a caller can say about a file, where the file does not say it itself."""

from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    BeforeValidator,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.schema import DOUBLE, NUMERIC, Model, Name
from sojourn_service.history.amounts import unit_named
from sojourn_service.history.vocabulary import key

DateOrder = Literal["day_first", "month_first", "year_first"]
OrderType = Literal["corrective", "preventive"]
LayoutName = Literal["orders", "events", "lives", "installations"]
DurationUnit = Literal["seconds", "minutes", "hours", "days", "weeks"]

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


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


COMMA_SEPARATED = BeforeValidator(_split)
"""Lets a query give a list either by repeating the parameter or with commas."""

Codes = Annotated[tuple[Name, ...], Field(max_length=200), COMMA_SEPARATED]
Names = Annotated[tuple[Name, ...], Field(max_length=200), BeforeValidator(_listed)]
"""A list whose entries may hold commas, so that a query gives it only by repeating the parameter."""


class ReadingOptions(Model):
    """How to read a file. A column is given by its heading or by its position, such as `#3`."""

    until: Name | None = None
    """When observation ended, such as `2025-03-01T00:00`. A date alone means its start. Default: the latest end."""
    date_order: DateOrder | None = None
    """How to read a date such as 03/02/24. Needed only where the file's own dates do not settle it."""
    timezone: Name | None = None
    """The zone of times that have no UTC offset, such as `Europe/Berlin`. Without it, clock changes are ignored."""
    encoding: Name | None = None
    """The code page, such as `cp1251`. Needed only for headings or codes that are neither Unicode nor Western."""
    sheet: Names = ()
    """The sheets of a workbook to read together, by name or as `#2`. Default: those that hold a history."""
    layout: LayoutName | None = None
    """What a row is: a stop, an event at an age, a life, or a part's time in service. Default: as the columns show."""
    asset_column: Name | Annotated[tuple[Name, ...], Field(max_length=10)] | None = None
    """The heading of the asset's column, or its position, such as `#1`. Repeat it if several columns name the asset."""
    site_column: Name | None = None
    """The column of the site. A name that stands at several sites is several assets."""
    type_column: Name | None = None
    """The column that says whether an order is corrective or preventive, or whether a life ended in a failure."""
    start_column: Name | None = None
    """The column of the start: a date, or a date with a time."""
    start_time_column: Name | None = None
    """The column of the start's time of day, where that stands apart from its date."""
    end_column: Name | None = None
    """The column of the end: a date, or a date with a time."""
    end_time_column: Name | None = None
    """The column of the end's time of day, where that stands apart from its date."""
    duration_column: Name | None = None
    """A column of durations, to use in place of an end or of a start."""
    duration_unit_column: Name | None = None
    """The column that gives the unit of each duration."""
    duration_unit: DurationUnit | None = None
    """The unit of durations whose cell, unit column and heading give none. Default: hours, with a warning."""
    status_column: Name | None = None
    """The column of an order's status. Orders that are cancelled or have not begun are not used."""
    breakdown_column: Name | None = None
    """The column that flags a breakdown. A corrective row without the flag is not used."""
    in_service_column: Name | None = None
    """The column of the date on which an asset or part went into service, which begins its first life."""
    retired_column: Name | None = None
    """The column of the date on which an asset was retired or a part removed, which ends its last life."""
    meter_column: Name | None = None
    """A column of meter readings. A life is then the difference of two readings."""
    pair_column: Name | None = None
    """Assets that share this column's value take turns, and a life runs from the start of the pair's last stop."""
    pairs: Names = ()
    """Assets that take turns, where no column says so: each entry is their names with a bar between, as `P-1|P-2`."""
    age_column: Name | None = None
    """The column of ages, counted from new; of the upper ends, if failures are known only to an interval."""
    after_column: Name | None = None
    """The column of the lower ends of the intervals in which units failed."""
    entry_column: Name | None = None
    """The column of the ages at which observation began."""
    count_column: Name | None = None
    """The column of the number of units that a row stands for."""
    failures_column: Name | None = None
    """The column of the number of units that failed, in a table that counts failures and survivors apart.
    With no column of ages, it holds their ages."""
    survivors_column: Name | None = None
    """The column of the number of units that were last seen working at the row's age; or else their ages."""
    ignored_columns: Names = ()
    """Columns to leave unused, whatever they seem to be."""
    decimal_mark: Literal["point", "comma"] | None = None
    """How to read a number such as 1,234. Needed only where the file's own numbers do not settle it."""
    merge_minutes: Annotated[float, Field(ge=0, le=1e6), DOUBLE, NUMERIC] = 1.0
    """Orders of an asset that overlap, or follow within this many minutes, are one stop."""
    where: Names = ()
    """Use only the rows with `Column:Value`. Values of one column are alternatives; different columns must all hold."""
    where_not: Names = ()
    """Leave out the rows with `Column:Value`."""
    group_by: Name | None = None
    """A column for each of whose values `groups` holds a whole result."""
    corrective_codes: Codes = ()
    """Type codes that mean a failure, besides the usual ones."""
    preventive_codes: Codes = ()
    """Type codes that mean preventive work which renews the asset, or a life that ended with no failure."""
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

    @field_validator("asset_column", mode="wrap")
    @classmethod
    def _one_or_several(cls, value: object, handler: ValidatorFunctionWrapHandler) -> object:
        try:
            names = handler(value)
        except ValidationError:
            raise ValueError("Give up to 10 headings, each of 1 to 200 characters.") from None
        return names[0] if isinstance(names, tuple) and len(names) == 1 else names

    @field_validator("duration_unit", mode="before")
    @classmethod
    def _respell_unit(cls, value: object) -> object:
        return (unit_named(value) or value) if isinstance(value, str) else value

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
        if self.duration_column and self.start_column and (self.end_column or self.end_time_column):
            raise InvalidModel(Fault(("duration_column",), "Give two of the start, the end and the duration, not all."))
        for name in ("where", "where_not"):
            if any(":" not in condition for condition in getattr(self, name)):
                raise InvalidModel(Fault((name,), "Give a heading and a value with a colon between, as Class:Pump."))
        if self.meter_column and (self.pair_column or self.pairs):
            raise InvalidModel(Fault(("meter_column",), "A meter already gives running time. Leave out the pairs."))
        return self

    def named(self, role: str) -> tuple[str, ...]:
        """The columns that the caller gave for a role."""
        given: str | tuple[str, ...] | None = getattr(self, f"{role}_column", None)
        return (given,) if isinstance(given, str) else given or ()
