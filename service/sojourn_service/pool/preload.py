"""Imported by the fork server alone, so that every solver process is born ready, also one that replaces another."""

import gc
import importlib
import os

# Ctrl-C, and a SIGTERM to the whole process group, are for the server: it lets running solves finish.
os.setpgid(0, 0)
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", VECLIB_MAXIMUM_THREADS="1")

importlib.import_module("sojourn_service.pool.child")
importlib.import_module("sojourn_service.questions").all_questions()
gc.freeze()
