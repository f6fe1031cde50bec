"""Distributions from a planner's own file."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import IO, Any

from sojourn._asking import ask, listed
from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.fitting.families import FamilyName
from sojourn_service.questions.fit_history import QUESTION, HistoryResult

__all__ = ["HistoryResult", "fit_history"]


def _content(file: str | PathLike[str] | bytes | IO[bytes] | IO[str]) -> bytes:
    try:
        if isinstance(file, str | PathLike):
            return Path(file).read_bytes()
        content = file if isinstance(file, bytes) else file.read()
    except (OSError, ValueError, AttributeError) as failure:
        reason = getattr(failure, "strerror", None) or "give a path, bytes or an open file"
        raise InvalidModel(Fault(("file",), f"{file!r:.200} cannot be read: {reason}.")) from failure
    return content.encode() if isinstance(content, str) else content


def fit_history(
    file: str | PathLike[str] | bytes | IO[bytes] | IO[str],
    *,
    families: FamilyName | Iterable[FamilyName] | None = None,
    confidence: float = 0.95,
    **options: Any,
) -> HistoryResult:
    """Lives, repair times and PM times from an export. `options` are the query of `/fit/history`.

    >>> import sojourn as sj
    >>> orders = b'''asset,type,start,end
    ... P-1,corrective,2025-01-01 00:00,2025-01-01 06:00
    ... P-1,corrective,2025-03-01 00:00,2025-03-01 10:00'''
    >>> sj.fit_history(orders, families="exponential").repair.fits[0].distribution.expectation()
    8.0
    """
    return ask(QUESTION, content=_content(file), families=listed(families), confidence=confidence, **options)
