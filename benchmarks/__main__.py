"""Runs the benchmarks: `python -m benchmarks [NAME ...]`, each `bench_NAME.py` in its own process."""

import os
import subprocess
import sys
from pathlib import Path

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


def main() -> int:
    folder = Path(__file__).parent
    names = sys.argv[1:] or sorted(path.stem.removeprefix("bench_") for path in folder.glob("bench_*.py"))
    failed = []
    for name in names:
        print(f"\n== {name}", flush=True)
        command = [sys.executable, "-m", f"benchmarks.bench_{name}"]
        if subprocess.run(command, cwd=folder.parent, env=os.environ | ONE_THREAD, check=False).returncode:
            failed.append(name)
    print(f"\nMissed a target or failed: {', '.join(failed)}" if failed else "\nEvery target is met.")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
