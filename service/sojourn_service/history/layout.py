"""Which column has which role, and how the caller's options settle that."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from sojourn_models.errors import Fault
from sojourn_service.history.findings import Finding
from sojourn_service.history.options import LayoutName, OrderType, ReadingOptions
from sojourn_service.history.table import Column, Table
from sojourn_service.history.text import listed, quoted

ROLES = tuple(name.removesuffix("_column") for name in ReadingOptions.model_fields if name.endswith("_column"))
"""Each can be given to a column by the option `ROLE_column`."""


@dataclass(eq=False)
class Layout:
    """A table with the roles of its columns. It can be read if there are no `faults`."""

    table: Table
    options: ReadingOptions
    name: LayoutName = "orders"
    roles: dict[Column, str] = field(default_factory=dict)
    bases: dict[Column, str] = field(default_factory=dict)
    """What settled each role: `option`, `heading` or `content`."""
    ignored: set[Column] = field(default_factory=set)
    faults: list[Fault] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    sheet_type: OrderType | None = None
    """The type of all its orders, where the sheet's name gives it."""
    planned: bool = False
    """Whether its dates are those of planning or paperwork."""
    offset: int = 0
    """What is added to its lines to tell them from those of other sheets."""

    def __getitem__(self, role: str) -> Column | None:
        return next(iter(self.all(role)), None)

    def all(self, role: str) -> list[Column]:
        """The columns of a role. Only the asset may have several."""
        return [column for column, own in self.roles.items() if own == role]

    def given(self, role: str) -> bool:
        """Whether an option gave the role its column."""
        return any(self.bases[column] == "option" for column in self.all(role))

    def cells(self, role: str) -> list[str]:
        """The cells of a role's column, or blanks if it has none."""
        return column.cells if (column := self[role]) else [""] * len(self.table.lines)

    def lines(self) -> list[int]:
        """The number by which each row is known."""
        return [line + self.offset for line in self.table.lines] if self.offset else self.table.lines

    def free(self) -> list[Column]:
        """The columns that hold something and have no role yet."""
        taken = {*self.roles, *self.ignored, *(part for column in self.table.columns for part in column.parts)}
        return [column for column in self.table.columns if column not in taken and column.filled]

    def take(self, role: str, column: Column | None, *, named: bool = True) -> None:
        """Give a role that is still open to a column, which its heading has `named` for it or not."""
        if column is None or self[role] or column in self.roles:
            return
        self.roles[column], self.bases[column] = role, "heading" if named else "content"

    def take_first(self, role: str, columns: Iterable[Column], *, named: bool = True) -> None:
        """As `take`, for the first of several."""
        if not self[role]:
            self.take(role, next(iter(columns), None), named=named)

    def take_given(self) -> None:
        """Give out the roles that options name. A name that this table lacks may be another table's."""
        self.ignored = {column for name in self.options.ignored_columns for column in self.table.find(name)}
        for role in ROLES:
            for name in self.options.named(role):
                found = self.table.find(name)
                if len(found) > 1:
                    self.refuse_twins(role, found)
                elif found and found[0] in self.roles:
                    message = f"{quoted(name)} is the {self.roles[found[0]]}_column too. Give each column one role."
                    self.faults.append(Fault((f"{role}_column",), message))
                elif found:
                    self.roles[found[0]], self.bases[found[0]] = role, "option"

    def refuse_twins(self, role: str, twins: Sequence[Column]) -> None:
        """Ask which of several columns with one heading is meant."""
        names = listed([column.name for column in twins])
        message = f"Several columns are headed {quoted(twins[0].heading)}. Set {role}_column to one of {names}."
        self.faults.append(Fault((f"{role}_column",), message))

    def lacks(self, role: str, what: str, hint: str = "") -> None:
        """Refuse for want of a column."""
        message = f"No {what} was found. {self.found()} Set {role}_column to one of them. {hint}"
        self.faults.append(Fault((f"{role}_column",), message.strip()))

    def found(self) -> str:
        """The columns that there are, for a refusal."""
        where = f"The sheet {quoted(self.table.sheet)}" if self.table.sheet else "The file"
        if self.table.header_line is None:
            return f"{where} has no header, so its columns are #1 to #{len(self.table.columns)}."
        names = [
            quoted(column.name) + (f" (the {self.roles[column].replace('_', ' ')})" if column in self.roles else "")
            for column in self.table.columns
            if column.heading or column.filled
        ]
        return f"{where} has the columns {listed(names, 30)}."
