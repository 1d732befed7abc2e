"""Refuse a request that cannot fit in memory before any of it is allocated."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")
# By controller (none in cgroup v2): the files of the limit and of the use, and a prefix of totals.
_CGROUP_FILES = {
    "": ("memory.max", "memory.current", ""),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}


class TooLargeError(MemoryError, ValueError):
    """The request needs more memory than is free."""


def available_bytes(share: float = 1) -> int:
    """The least that the machine, any enclosing cgroup and ``ulimit -v`` leave free.

    ``ulimit -v`` binds each process on its own, and the largest one takes ``share`` of a request.
    """
    free = [psutil.virtual_memory().available]
    with suppress(OSError, ValueError):
        free.extend(_free_in_cgroups())
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        if (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            free.append(int((limit - process.memory_info().vms) / share))
    return max(0, min(free))


def _free_in_cgroups() -> Iterator[int]:
    """The bytes left under each Linux control group's limit, such as a container's or a job's."""
    for line in _MEMBERSHIP.read_text().splitlines():
        _, controller, group = line.split(":", 2)
        if controller not in _CGROUP_FILES:
            continue
        limit, usage, total = _CGROUP_FILES[controller]
        for level in (Path(group), *Path(group).parents):
            folder = _CGROUPS / controller / level.relative_to("/")
            # A container hides the levels above its own, and a level without a limit says "max".
            with suppress(OSError, ValueError):
                free = int((folder / limit).read_text())
                with suppress(OSError, KeyError):
                    free -= int((folder / usage).read_text())
                    # Cached files count as used, but the kernel drops them when memory is short.
                    stat = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                    free += int(stat[f"{total}active_file"]) + int(stat[f"{total}inactive_file"])
                yield free


def require(size: float, what: str, remedy: str, share: float = 1) -> None:
    """Raise unless ``size`` bytes are free, of which no process takes more than ``share``."""
    available = available_bytes(share)
    if size > available:
        raise TooLargeError(
            f"{what} would need about {_amount(size)} of memory and {_amount(available)} are free; "
            f"{remedy}"
        )


def _amount(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e8 else f"{size / 1e6:.0f} MB"


def reuse_freed_arrays() -> None:
    """Stop glibc from handing a step's temporaries back to the system, only to fault them in again.

    It keeps freed blocks up to the size of the largest that it has seen freed, at most 32 MiB.
    """
    with suppress(MemoryError):  # it is only a hint
        np.empty(31 * 2**20, dtype=np.uint8)
