"""Logs as one JSON object a line, each with the id of the request that caused it."""

import contextlib
import json
import logging
import os
import sys
import time
from collections.abc import Mapping
from contextvars import ContextVar
from functools import lru_cache

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)


@lru_cache(maxsize=1)
def _second(since_1970: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(since_1970))


def _line(moment: float, level: int, logger: str, message: str, fields: Mapping[str, object]) -> str:
    line = {
        "time": f"{_second(int(moment))}.{int(moment % 1 * 1000):03d}+00:00",
        "level": logging.getLevelName(level).lower(),
        "logger": logger,
        "message": message,
        "pid": os.getpid(),
        **fields,
    }
    if (current := request_id.get()) is not None:
        line["request_id"] = current
    return json.dumps(line)


class JsonFormatter(logging.Formatter):
    """Adds the fields of ``extra={"fields": {...}}`` to the line."""

    def format(self, record: logging.LogRecord) -> str:
        fields = getattr(record, "fields", {})
        if record.exc_info:
            fields = {**fields, "exception": self.formatException(record.exc_info)}
        return _line(record.created, record.levelno, record.name, record.getMessage(), fields)


def configure(level: str) -> None:
    """Send the logs and the warnings of this process to standard error."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(level=level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)


def write(logger: logging.Logger, level: int, message: str, fields: Mapping[str, object]) -> None:
    """Log a line that comes with every request. Under `configure` it skips the record, which is most of the cost."""
    match logging.root.handlers:
        case [logging.StreamHandler(formatter=JsonFormatter()) as handler] if not logger.handlers:
            with contextlib.suppress(OSError, ValueError):  # As in `logging`, a closed log fails no request.
                handler.stream.write(_line(time.time(), level, logger.name, message, fields) + "\n")
                handler.stream.flush()
        case _:
            logger.log(level, message, extra={"fields": fields})
