"""One module for each question; each defines `QUESTION`."""

import importlib
import pkgutil
from functools import cache
from typing import Any

from sojourn_service.questions.base import Question

FILE_QUESTION = "fit/history"
"""The one question whose request is a file. Every other is JSON, and so can be an item of a batch."""


def key_of(name: str) -> str:
    """A question's name as an identifier: its key in a batch, its operation in the spec, and its module here."""
    return name.replace("-", "_").replace("/", "_")


@cache
def all_questions() -> dict[str, Question[Any, Any]]:
    """Every question, by name."""
    modules = [importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
    return {module.QUESTION.name: module.QUESTION for module in modules if hasattr(module, "QUESTION")}
