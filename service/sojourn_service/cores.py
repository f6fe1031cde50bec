"""How many cores this process may use: its affinity, within the CPU quotas of its control groups."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def _lines(file: Path) -> list[str]:
    try:
        return file.read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return []


def _own_groups(root: Path) -> dict[str, PurePosixPath]:
    """The process's group in version 2 and in the CPU controller of version 1, by the type of their file system."""
    groups = {}
    for line in _lines(root / "proc/self/cgroup"):
        _, controllers, path = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    return groups


def _folders(root: Path) -> Iterator[Path]:
    """The folder of each group that holds the process, as far up as it can see. Any of them may set a quota."""
    yield root / "sys/fs/cgroup"
    groups = _own_groups(root)
    for line in _lines(root / "proc/self/mountinfo"):
        mount, _, source = line.partition(" - ")
        if (group := groups.get(source.partition(" ")[0])) is not None:
            top, place = mount.split()[3:5]  # A container sees its own group as the top.
            inner = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
            yield from (root / place.lstrip("/") / level for level in (inner, *inner.parents))


def _quotas(root: Path) -> Iterator[float]:
    for folder in _folders(root):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with contextlib.suppress(ValueError):  # The files are missing, or say "max".
                quota, period = (int(word) for name in names for line in _lines(folder / name) for word in line.split())
                if quota > 0 and period > 0:
                    yield quota / period


def usable_cores(root: Path = Path("/")) -> int:
    """The cores that this process may use, with a part of one counted as whole. `root` holds `proc` and `sys`."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *map(math.ceil, _quotas(root))])
