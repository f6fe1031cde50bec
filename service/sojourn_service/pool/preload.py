"""Imported by the fork server alone, so that every solver process is born ready, also one that replaces another."""

import gc
import importlib
import os
from multiprocessing import spawn
from typing import Any

from pebble.pool.process import WORKERS_NAME

_prepare = spawn.prepare


def _prepare_without_main(data: Any) -> None:
    """Multiprocessing would run the server's main script again in each process, which few scripts are written for."""
    if data.get("name") == WORKERS_NAME:
        data = {key: value for key, value in data.items() if not key.startswith("init_main_from")}
    _prepare(data)


spawn.prepare = _prepare_without_main

# Ctrl-C, and a SIGTERM to the whole process group, are for the server: it lets running solves finish.
os.setpgid(0, 0)
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", VECLIB_MAXIMUM_THREADS="1")

importlib.import_module("sojourn_service.pool.child")
importlib.import_module("sojourn_service.questions").all_questions()
gc.freeze()
