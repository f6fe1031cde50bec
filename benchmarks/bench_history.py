"""`/fit/history` on 100,000 rows against 10,000: as CSV, as a workbook, and in groups."""

import io
import sys
from datetime import datetime, timedelta
from functools import partial

import numpy as np
from openpyxl import Workbook

from benchmarks.harness import in_turns, peak_bytes, report
from sojourn_service.questions import fit_history

FORMS = {
    "ISO": ("asset,class,type,start,end", "%Y-%m-%d %H:%M:%S", "utf-8"),
    "SAP": ("EQUNR,EQART,AUART,AUSVN,AUZTV,AUSBS,AUZTB", "%d.%m.%Y,%H%M%S", "utf-16"),
}
LEAST = {"families": "exponential", "models": "poisson"}
"""With the least fitting, the time is that of reading."""

Order = tuple[str, str, str, datetime, datetime]


def orders(rows: int) -> list[Order]:
    """Shuffled orders, 50 for each asset: Weibull lives, lognormal stops, and PM at 3,000 hours."""
    rng = np.random.default_rng(1)
    lives = 2500 * rng.weibull(2.2, (rows // 50, 50))
    stops = rng.lognormal(2, 0.7, lives.shape)
    ends = np.cumsum(np.minimum(lives, 3000) + stops, axis=1)
    found = []
    for at in np.ndindex(lives.shape):
        start, end = (datetime(2008, 1, 1) + timedelta(hours=hours) for hours in (ends[at] - stops[at], ends[at]))
        found.append((f"P-{at[0]}", "ABCD"[at[0] % 4], "PM01" if lives[at] < 3000 else "PM02", start, end))
    return [found[at] for at in rng.permutation(rows)]


def export(rows: list[Order], header: str, stamp: str, encoding: str) -> bytes:
    lines = (f"{asset},{group},{kind},{start:{stamp}},{end:{stamp}}" for asset, group, kind, start, end in rows)
    return "\n".join([header, *lines]).encode(encoding)


def workbook(rows: list[Order]) -> bytes:
    book, saved = Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet()
    for row in (FORMS["ISO"][0].split(","), *rows):
        sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def answer(content: bytes, **options: str) -> str:
    return fit_history.solve(
        fit_history.HistoryRequest.model_validate({"content": content, **options})
    ).model_dump_json()


def growth(name: str, small: bytes, large: bytes, **options: str) -> bool:
    many, few = in_turns(
        lambda _: answer(large, **options), lambda _: answer(small, **options), repeats=3, cheap_runs=3
    )
    return report(
        f"time of 100,000 rows over 10,000, {name}", many / few, at_most=12, note=f"{many:.2f} s, {few:.2f} s"
    )


def memory(name: str, small: bytes, large: bytes, **options: str) -> bool:
    few, many = (peak_bytes(partial(answer, content, **options)) for content in (small, large))
    note = f"{many / 1e6:.0f} MB, {few / 1e6:.0f} MB"
    return report(f"memory of 100,000 rows over 10,000, {name}", many / few, at_most=12, note=note)


def main() -> int:
    sizes = [orders(rows) for rows in (10_000, 100_000)]
    iso, sap = ([export(rows, *form) for rows in sizes] for form in FORMS.values())
    books = [workbook(rows) for rows in sizes]
    met = [
        growth("ISO dates, every family and model", *iso),
        growth("SAP columns in UTF-16, one family and model", *sap, **LEAST),
        growth("a workbook in four groups, one family and model", *books, group_by="class", **LEAST),
        memory("CSV", *iso, **LEAST),
        memory("a workbook in four groups", *books, group_by="class", **LEAST),
    ]
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
