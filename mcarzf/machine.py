"""The processors and memory that this process has been granted."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

import psutil

_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def granted_cpus() -> int:
    """The CPU affinity, capped by any control group's quota."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for folder in _control_groups("cpu"):
        quota = _numbers(folder, "cpu.max") or _numbers(folder, "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(quota) == 2 and quota[0] > 0:
            limits.append(math.ceil(quota[0] / quota[1]))
    return min(limits)


def granted_memory() -> int:
    """Bytes: the machine's memory, capped by any control group's limit and by a Slurm allocation."""
    limits = [int(psutil.virtual_memory().total)]
    for folder in _control_groups("memory"):
        limits += _numbers(folder, "memory.max") or _numbers(folder, "memory.limit_in_bytes")
    for name, factor in (("SLURM_MEM_PER_NODE", 1), ("SLURM_MEM_PER_CPU", granted_cpus())):
        megabytes = os.environ.get(name, "")
        if megabytes.isdigit() and int(megabytes) > 0:
            limits.append(int(megabytes) * factor * 2**20)
    return min(limits)


def require_memory(needed: int, what: str) -> None:
    if needed > 10**8 and needed > granted_memory():
        raise ValueError(
            f"{what} needs about {needed / 1e9:.1f} GB of memory, and {granted_memory() / 1e9:.1f} GB are granted"
        )


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of its ancestors, in either version of cgroups."""
    try:
        lines = _MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = Path(name.lstrip("/"))
            yield from (_CGROUPS / controllers / ancestor for ancestor in (group, *group.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    """The integers in these files; none if a file is absent or says "max"."""
    try:
        return [int(word) for name in names for word in (folder / name).read_text().split()]
    except (OSError, ValueError):
        return []
