"""Chooses rows by `where` and `where_not`, and finds each row's value in any column."""

from collections import defaultdict
from collections.abc import Iterator

from sojourn_models.errors import Fault, InvalidModel
from sojourn_service.history.findings import Finding
from sojourn_service.history.layout import Layout
from sojourn_service.history.ledger import Ledger
from sojourn_service.history.options import ReadingOptions
from sojourn_service.history.text import listed, quoted


def plain(value: str) -> str:
    """A value without its case and spacing."""
    return " ".join(value.casefold().split())


def labels(layouts: list[Layout], name: str) -> dict[int, str]:
    """Each line's cell in a column, for the tables that have it."""
    found: dict[int, str] = {}
    for layout in layouts:
        for column in layout.table.find(name)[:1]:
            found.update(zip(layout.lines(), column.cells, strict=True))
    return found


def _conditions(layouts: list[Layout], option: str, conditions: tuple[str, ...]) -> Iterator[tuple[str, set[str]]]:
    """Each column with its values. A heading may hold a colon, and so may a value."""
    values, names = defaultdict(set), {}
    for condition in conditions:
        splits = [(condition[:at], condition[at + 1 :]) for at, sign in enumerate(condition) if sign == ":"]
        found = [(c, name, value) for name, value in splits for one in layouts for c in one.table.find(name.strip())]
        if not found:
            raise InvalidModel(Fault((option,), f"There is no column {quoted(splits[0][0])}. {layouts[0].found()}"))
        column, name, value = found[0]
        names[column] = name.strip()
        values[column].add(plain(value))
    return ((names[column], own) for column, own in values.items())


def select(layouts: list[Layout], options: ReadingOptions, ledger: Ledger, assets: dict[int, str]) -> None:
    """Leave out the rows that the caller did not choose. In a table that lacks the column, a row follows its asset."""
    for option, wanted in (("where", True), ("where_not", False)):
        for name, values in _conditions(layouts, option, getattr(options, option)):
            cells = labels(layouts, name)
            spelled = {cell: plain(cell) for cell in cells.values()}
            if absent := sorted(values - set(spelled.values())):
                message = (
                    f"{option}: no row has {listed([quoted(value) for value in absent])} in {quoted(name)}, which "
                    f"holds {listed([quoted(cell) for cell in spelled], 20)}."
                )
                if wanted and len(absent) == len(values):
                    raise InvalidModel(Fault((option,), message))
                ledger.findings.append(Finding("value_not_found", message))
            dropped = {line for line, cell in cells.items() if (spelled[cell] in values) != wanted}
            gone = {assets.get(line) for line in dropped} - {assets.get(line) for line in cells.keys() - dropped}
            for line in dropped:
                ledger.exclude(line, f"Left out by {option}: {quoted(name)} is {quoted(cells[line])}.")
            for line in assets.keys() - cells.keys():
                if assets[line] in gone:
                    ledger.exclude(line, f"Left out by {option}, as the asset's other rows are.")
