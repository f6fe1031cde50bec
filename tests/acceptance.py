"""Reads the acceptance cases and compares a response with what a case expects.

A case has `path`, a JSON `request` (or a `file` to send as it is), and either `expect` or `status` and `pointer`.
`expect` maps a JSON Pointer to a `value`, met within `abs` + `rel` * |value|, or exactly if the rule has neither.
"""

import json
from pathlib import Path

FOLDER = Path(__file__).parent / "data" / "acceptance"
ABSENT = object()


def load_cases(name):
    return json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))


def look_up(document, pointer):
    try:
        for key in pointer.split("/")[1:]:
            document = document[int(key) if isinstance(document, list) else key]
    except (LookupError, TypeError):
        return ABSENT
    return document


def meets(value, wanted, rule):
    if isinstance(wanted, list):
        same_length = isinstance(value, list) and len(value) == len(wanted)
        return same_length and all(meets(*pair, rule) for pair in zip(value, wanted, strict=True))
    if rule.keys() & {"abs", "rel"}:
        slack = rule.get("abs", 0) + rule.get("rel", 0) * abs(wanted)
        return isinstance(value, int | float) and abs(value - wanted) <= slack
    return value == wanted


def mismatches(case, result):
    """Each expectation of the case that the result misses."""
    found = {pointer: look_up(result, pointer) for pointer in case["expect"]}
    return {
        pointer: {"got": found[pointer], **rule}
        for pointer, rule in case["expect"].items()
        if not meets(found[pointer], rule["value"], rule)
    }
