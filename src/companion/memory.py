"""Refuse a request that cannot fit in memory before any of it is allocated."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil


class TooLargeError(MemoryError, ValueError):
    """The request needs more memory than is free."""


def available_bytes() -> int:
    available = psutil.virtual_memory().available
    # A container's limit is invisible to psutil.
    with suppress(OSError, ValueError):
        available = min(available, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return available


def require(size: float, what: str, remedy: str) -> None:
    """Raise unless ``size`` bytes are free."""
    available = available_bytes()
    if size > available:
        raise TooLargeError(
            f"{what} would need about {size / 1e9:,.1f} GB of memory and "
            f"{available / 1e9:,.1f} GB are free; {remedy}"
        )


def reuse_freed_arrays() -> None:
    """Stop glibc from handing a step's temporaries back to the system, only to fault them in again.

    It keeps freed blocks up to the size of the largest that it has seen freed, at most 32 MiB.
    """
    np.empty(31 * 2**20, dtype=np.uint8)
