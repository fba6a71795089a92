"""The cores and the memory that this process may use.

A container or a cluster's job gets a part of the machine, and is killed if it takes more. Its limit
may sit on any ancestor of its control group.
"""

import ctypes
import functools
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path("/")


def usable_cores() -> int:
    """The number of cores, within the affinity mask and the control group's quota."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return math.ceil(min(cores, _quota(ROOT)))


def usable_memory() -> float:
    """The bytes of memory, within the control group's limit."""
    return _memory(ROOT)


@functools.cache
def _quota(root: Path) -> float:
    pairs = [
        _numbers(group / "cpu.max")
        or _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        for group in _groups(root, "cpu")
    ]
    return min((pair[0] / pair[1] for pair in pairs if len(pair) == 2), default=math.inf)


@functools.cache
def _memory(root: Path) -> float:
    limits = [
        limit
        for group in _groups(root, "memory")
        for name in ("memory.max", "memory.limit_in_bytes")
        for limit in _numbers(group / name)
    ]
    return min([_physical_memory(), *limits])


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of our control group and of its ancestors, in version 1 or 2."""
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, own = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            mount = root / "sys/fs/cgroup" / (controller if controllers else "")
            group = Path(own.lstrip("/"))
            yield from (mount / part for part in (group, *group.parents))


def _numbers(path: Path) -> list[int]:
    """A file's integers; none if it is missing, or says `max` or -1 for no limit."""
    words = _text(path).split()
    return list(map(int, words)) if all(map(str.isdigit, words)) else []


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""


def _physical_memory() -> float:
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its size, then the total
        found = ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return float(status[1]) if found else math.inf
    try:
        return float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    except (ValueError, OSError):
        return math.inf
