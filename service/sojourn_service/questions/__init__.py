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


def question_named(name: str) -> Question[Any, Any] | None:
    """A question by its name or its key. Where its module has that name too, no other question is loaded."""
    key = key_of(name)
    if key in {module.name for module in pkgutil.iter_modules(__path__)}:
        question: Question[Any, Any] | None = getattr(importlib.import_module(f"{__name__}.{key}"), "QUESTION", None)
        if question is not None:
            return question
    return next((question for question in all_questions().values() if key_of(question.name) == key), None)
