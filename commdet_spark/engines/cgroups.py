"""The limits that Linux's control groups put on this process's memory and processor time.

Containers, Slurm and systemd all limit a job this way. The limit may sit on the process's own group
or on any group above it, and the tightest one holds. Both versions of the interface are read.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from pathlib import Path

_PROCESS = Path("/proc/self")


def memory_limit() -> float:
    """In bytes, and infinite if there is none."""
    limits = [math.inf]
    for group in _groups("memory"):
        # Above memory.high a process is not ended, but slowed almost to a halt.
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limits += _numbers(_read(group / name))
        # Version 1 also tells the limit of the groups above, which a container cannot see.
        above = re.findall(r"hierarchical_memory_limit (\d+)", _read(group / "memory.stat"))
        limits += map(int, above)
    return min(limits)


def processor_limit() -> float:
    """In cores, which may be a fraction, and infinite if there is none."""
    limits = [math.inf]
    for group in _groups("cpu"):
        names = "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"
        match _numbers(" ".join(_read(group / name) for name in names)):
            case [quota, period]:
                limits.append(quota / period)
    return min(limits)


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's groups, and of those above them as far as they are mounted."""
    # Lines are like "4:cpu,cpuacct:/a/b" in version 1, and "0::/a/b" in version 2.
    memberships = re.findall(r"^\d+:([^:]*):(.*)$", _read(_PROCESS / "cgroup"), re.M)
    paths = {name: Path(path) for names, path in memberships for name in names.split(",")}
    mounts = r"^\S+ \S+ \S+ (\S+) (\S+) .* - cgroup(2?) \S+ (\S+)$"
    for root, point, second, options in re.findall(mounts, _read(_PROCESS / "mountinfo"), re.M):
        path = paths.get("" if second else controller)
        if path is None or not (second or controller in options.split(",")):
            continue
        # In a container, what is mounted is the container's own group and not the topmost.
        root, point = _unescaped(root), _unescaped(point)
        inside = path.relative_to(root) if path.is_relative_to(root) else Path()
        yield from (point / group for group in (inside, *inside.parents))


def _unescaped(path: str) -> Path:
    return Path(re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path))


def _numbers(text: str) -> list[int]:
    """Without "max" and "-1", which stand for no limit."""
    return [int(word) for word in text.split() if word.isdigit()]


def _read(file: Path) -> str:
    try:
        return file.read_text(errors="surrogateescape")
    except OSError:
        return ""
