"""Words a validation error as what to change."""

import difflib
import json
import math
import re
from collections.abc import Collection, Iterable

from pydantic_core import ErrorDetails

from sojourn_service.intake.places import Place

_EXPECTED = {
    "bool": "true or false",
    "dict": "an object, in { }",
    "float": "a number",
    "int": "a whole number",
    "list": "a list, in [ ]",
    "model": "an object, in { }",
    "string": "a text, in quotes",
    "tuple": "a list, in [ ]",
}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?\d{1,3}([ .,'\u00a0\u202f]\d{3})+([.,]\d+)?")


def shown(value: object) -> str:
    """A value that the user sent, short enough to quote."""
    if isinstance(value, dict | list | tuple):
        return "an object" if isinstance(value, dict) else "a list"
    text = json.dumps(value[:60] if isinstance(value, str) else value, ensure_ascii=False, default=str)
    return text if len(text) <= 60 else text[:57] + "…"


def listed(names: Iterable[object]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def suggestion(word: object, choices: Collection[str]) -> str:
    """A sentence, with a space after it, that gives the nearest spelling; empty if nothing is near."""
    plain = re.sub(r"[\s-]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", str(word)[:100].strip())).lower()
    near = difflib.get_close_matches(plain, choices, n=1) or [
        choice for choice in choices if len(plain) >= 3 and (choice.startswith(plain) or plain.startswith(choice))
    ]
    return f"Did you mean `{near[0]}`? " if near else ""


def _unreadable_number(value: object, expected: str) -> str:
    text = value.strip()[:60] if isinstance(value, str) else ""
    if _GROUPED.fullmatch(text) and not text.lstrip("+-").startswith("0"):
        return f"Write {shown(value)} with a decimal point, if it has decimals, and with no thousands separator."
    if _DECIMAL_COMMA.fullmatch(text):
        return f"Use a decimal point, not a comma: {text.replace(',', '.')}."
    if percent := re.fullmatch(r"(\d+([.,]\d+)?)\s*%", text):
        return f"Give a fraction, not a percentage: {float(percent[1].replace(',', '.')) / 100:.12g} for {text}."
    if re.fullmatch(r"[\d.,]+\s*[^\W\d]+", text):
        return f"Give {expected} with no unit, not {shown(value)}. All times and rates share one unit of your choice."
    return f"Give {expected}, not {shown(value)}."


def _out_of_range(error: ErrorDetails, place: Place) -> str:
    bounds = {
        name: source[name] for source in (place.schema, error.get("ctx", {})) for name in _BOUNDS if name in source
    }
    try:
        value = float(error["input"])
    except (ValueError, TypeError, OverflowError):
        value = math.nan
    if bounds.get("le") == 2**31 - 1 and value < bounds["le"]:
        del bounds["le"]
    allowed = " and ".join(f"{word} {bounds[name]:.12g}" for name, word in _BOUNDS.items() if name in bounds)
    message = f"Give a number {'of ' * allowed.startswith('at')}{allowed}, not {shown(error['input'])}."
    if bounds.get("le", bounds.get("lt")) == 1 and 1 < value <= 100:
        message += f" For {value:.12g}%, write {value / 100:.12g}."
    return message


def _wrong_type(error: ErrorDetails, place: Place) -> str:
    if place.schema.get("type") == "tagged-union":
        return f"Give an object with a `type`, not {shown(error['input'])}. Types: {listed(place.schema['choices'])}."
    if error["type"] == "float_type" and type(error["input"]) is int:
        return "This number is too large. Give a smaller one."
    return _unreadable_number(error["input"], _EXPECTED[error["type"].partition("_")[0]])


def _one_of(value: object, choices: Iterable[object]) -> str:
    names = [str(choice) for choice in choices]
    return f"{shown(value)} is not known here. {suggestion(value, names)}Give one of {listed(names)}."


def message_for(error: ErrorDetails, place: Place) -> str:
    """What to change at the place of a pydantic error."""
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    match kind:
        case "missing":
            return f"Add `{place.location[-1]}`: it is required."
        case "extra_forbidden":
            names = list(place.parent.get("fields", ()))
            hint = suggestion(place.location[-1], names) or "Remove it. "
            return f"There is no field {shown(place.location[-1])} here. {hint}The fields are {listed(names)}."
        case "union_tag_invalid" | "union_tag_not_found" if "choices" in place.schema:
            field = place.schema["discriminator"]
            if isinstance(value, dict) and isinstance(field, str) and value.get(field) is not None:
                return _one_of(value[field], place.schema["choices"])
            return f"Add `type`, one of {listed(place.schema['choices'])}."
        case "literal_error" if "expected" in place.schema:
            return _one_of(value, place.schema["expected"])
        case "greater_than" | "greater_than_equal" | "less_than" | "less_than_equal":
            return _out_of_range(error, place)
        case "finite_number":
            return "Give a finite number, below 1e308 in size."
        case "int_from_float":
            return f"Give a whole number, not {shown(value)}."
        case "int_parsing_size":
            return "This number is too large. Give a smaller one."
        case "too_short":
            return f"Give at least {context['min_length']:,} {'entry' if context['min_length'] == 1 else 'entries'}."
        case "too_long":
            return f"Give at most {context['max_length']:,} entries, not {len(value):,}."
        case "string_too_short":
            return f"Give a text of {context['min_length']} or more characters."
        case "string_too_long":
            return f"Shorten this text to {context['max_length']:,} characters."
        case "string_unicode":
            return "A text here holds half of a surrogate pair (\\ud800 to \\udfff). Remove it."
        case "value_error" | "assertion_error":
            return str(context.get("error", error["msg"]))
    if kind.endswith(("_type", "_parsing")) and kind.partition("_")[0] in _EXPECTED:
        return _wrong_type(error, place)
    return error["msg"].rstrip(".") + "."
