"""One history, and ways to write it as a file and read it back."""

import csv
import io
from datetime import datetime

from sojourn_service.questions.fit_history import HistoryRequest, solve
from tests.acceptance import FOLDER

PLAIN = (FOLDER / "history" / "plain.csv").read_text(encoding="utf-8")
ORDERS = [
    (asset, kind, datetime.fromisoformat(start), datetime.fromisoformat(end))
    for asset, kind, start, end in list(csv.reader(PLAIN.splitlines()))[1:]
]


def written(header="asset,type,start,end", stamp="%Y-%m-%d %H:%M", types=None, delimiter=",", orders=ORDERS):
    """`stamp` is a format, or a function of the time; a bar in what it gives begins another column."""
    spell = stamp if callable(stamp) else lambda time: time.strftime(stamp)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(header.split(","))
    for asset, kind, start, end in orders:
        code = types[kind == "preventive"] if types else kind
        writer.writerow([asset, code, *spell(start).split("|"), *spell(end).split("|")])
    return text.getvalue()


def read(content, **options):
    return solve(
        HistoryRequest(content=content, **{"families": "exponential", "models": "poisson", **options})
    ).model_dump()


def numbers(result):
    """Everything that must not depend on how the file is written."""
    return {name: result[name] for name in ("lifetime", "repair", "pm", "assets", "orders")}


def reasons(result):
    return {entry["line"]: entry["reason"] for entry in result["skipped"]}


def look(content, **options):
    """The reading and the durations, with no fit."""
    return read(content, preview=True, include="observations", **options)


def durations(result, name="lifetime", per=1):
    """Each duration, in parts of its unit, with whether it ended."""
    return sorted((round(per * seen["time"], 6), seen["failed"]) for seen in result["observations"][name])
