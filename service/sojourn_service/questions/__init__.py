"""One module for each question; each defines `QUESTION`."""

import importlib
import pkgutil
from functools import cache
from typing import Any

from sojourn_service.questions.base import Question


@cache
def all_questions() -> dict[str, Question[Any, Any]]:
    """Every question, by name."""
    modules = [importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
    return {module.QUESTION.name: module.QUESTION for module in modules if hasattr(module, "QUESTION")}
