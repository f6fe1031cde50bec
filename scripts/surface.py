"""Describes what a release offers to programs, so that a test can hold later releases to it.

`python -m scripts.surface` records today's surface as the released one.
"""

import dataclasses
import importlib
import inspect
import json
import pkgutil
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import BaseModel

ROOT = Path(__file__).parent.parent
RELEASED = ROOT / "tests" / "data" / "released.json"

PACKAGES = ("sojourn", "sojourn_models", "sojourn_service", "sojourn_api")
NAMED_ELSEWHERE = {
    "sojourn_models.errors": ("SojournError", "InvalidModel", "TooLarge", "Fault"),
    "sojourn_service.jobs.worker": ("run_part",),
    "sojourn_service.questions": ("all_questions",),
    "sojourn_service.settings": ("Settings",),
}
"""What a doc, or a queued job, names."""


def _is_ours(value: object) -> bool:
    return str(getattr(value, "__module__", "")).startswith("sojourn")


def _parameters(function: Any) -> list[str]:
    """Each parameter's name: after `*` if it is keyword-only, and before `=` if it is optional."""
    return [
        "*" * (one.kind is one.KEYWORD_ONLY)
        + one.name
        + "=" * (one.default is not one.empty or one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD))
        for one in inspect.signature(function).parameters.values()
    ]


def describe(value: Any) -> dict[str, Any]:
    """The parameters of a function, or the constructor, fields and public members of a class."""
    if not _is_ours(value) or not (inspect.isclass(value) or inspect.isfunction(value)):
        return {}
    if inspect.isfunction(value):
        return {"parameters": _parameters(value)}
    own = {name: None for base in value.__mro__ if _is_ours(base) for name in vars(base) if name[0] != "_"}
    members = {name: describe(getattr(value, name, None)) for name in own if not name.startswith("model_")}
    if issubclass(value, BaseModel):
        fields = [f"*{name}" + "=" * (not field.is_required()) for name, field in value.model_fields.items()]
        return {"parameters": fields, "members": members}
    made_here = _is_ours(value.__init__) or dataclasses.is_dataclass(value) or issubclass(value, tuple)
    return {"parameters": _parameters(value) if made_here else [], "members": members}


def _modules() -> Iterator[ModuleType]:
    for package in map(importlib.import_module, PACKAGES):
        yield package
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if "._" not in found.name and not found.name.endswith("preload"):  # Importing that one starts something.
                yield importlib.import_module(found.name)


def _offered(module: ModuleType) -> list[str]:
    names = [*getattr(module, "__all__", ()), *NAMED_ELSEWHERE.get(module.__name__, ())]
    if module.__name__ == "sojourn":
        names += dir(module)
    if question := getattr(module, "QUESTION", None):
        own = [name for name, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__]
        if question.solve.__module__ == module.__name__:
            names += ["QUESTION", question.request.__name__, question.result.__name__, *own]
    return sorted({name for name in names if name[0] != "_"})


def surface() -> dict[str, Any]:
    """Every exported name and each question's module, and the routes and schema names of the spec."""
    spec = json.loads((ROOT / "openapi" / "openapi.json").read_bytes())
    return {
        "names": {
            f"{module.__name__}:{name}": describe(getattr(module, name))
            for module in _modules()
            for name in _offered(module)
        },
        "operations": sorted(
            f"{method} {path} {operation['operationId']}"
            for path, methods in spec["paths"].items()
            for method, operation in methods.items()
        ),
        "schemas": sorted(spec["components"]["schemas"]),
    }


if __name__ == "__main__":
    found = surface()
    names = ",\n".join(f"  {json.dumps(name)}: {json.dumps(shape)}" for name, shape in found.pop("names").items())
    RELEASED.write_text(f'{{"names": {{\n{names}\n}},\n{json.dumps(found, indent=1)[2:]}\n', encoding="utf-8")
