"""The `sojourn` command with one more question, `/probe`, whose solve does what a test needs and says that it ran.

A test holds a solve for as long as it likes and sees which process runs it, so no test depends on a solver's speed.
"""

import json
import math
import os
import signal
import sys
import time
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import BaseModel, model_validator
from threadpoolctl import threadpool_info

from sojourn_models.diagnostics import Notice
from sojourn_models.schema import Model
from sojourn_service.questions import all_questions
from sojourn_service.questions.base import Example, Question


class Abort(BaseException):
    """Passes every handler, as the death of the process would."""


class ProbeRequest(Model):
    file: str
    action: Literal["answer", "hold", "spin", "die", "die_once", "raise", "nan", "hoard", "abort_reading"] = "answer"
    padding: int = 0
    warning: str = ""
    seconds_to_read: float = 0

    @model_validator(mode="after")
    def _read(self):
        if self.action == "abort_reading":
            raise Abort
        if self.seconds_to_read:
            Path(self.file).with_suffix(".read").touch()
            time.sleep(self.seconds_to_read)
        return self


class ProbeResult(BaseModel):
    name: str
    padding: str
    threads: int
    value: float | None
    warnings: list[Notice]


def solve(request):
    file = Path(request.file)
    is_first = not file.exists()
    with file.open("a") as runs:
        runs.write(f"{os.getpid()}\n")
    while request.action == "hold" and not file.with_suffix(".go").exists():
        time.sleep(0.01)
    while request.action == "spin":
        np.linalg.eigvals(np.random.default_rng(0).random((3000, 3000)))
    if request.action == "die" or (request.action == "die_once" and is_first):
        os.kill(os.getpid(), signal.SIGKILL)
    if request.action == "raise":
        raise ZeroDivisionError("a fault in a solver")
    if request.action == "hoard":
        np.empty(2**30)
    threads = max(pool["num_threads"] for pool in threadpool_info())
    value = math.nan if request.action == "nan" else 1
    warnings = [Notice(code=request.warning, message="")] if request.warning else []
    return ProbeResult(name=file.name, padding="x" * request.padding, threads=threads, value=value, warnings=warnings)


def to_csv(request, result):
    return f"name,action\r\n{json.dumps(result.name)},{request.action}\r\n"


QUESTION = Question("probe", "", "", ProbeRequest, ProbeResult, solve, {"one": Example("", {"file": "x"})}, to_csv)

if __name__ in ("__main__", "__mp_main__"):
    from tests.service import probe

    all_questions()["probe"] = probe.QUESTION

if __name__ == "__main__":
    from sojourn_api.cli import main

    sys.exit(main())
