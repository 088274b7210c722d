"""How much memory this process can count on, and keeping what it has."""

from __future__ import annotations

import ctypes
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

if sys.platform != "win32":
    import resource

_CONTAINER_LIMITS = (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"))
_IF_UNKNOWN = 8 << 30
_KEPT_BYTES = 1 << 24


def keep_freed_memory() -> None:
    """For work on blocks of rows. Once it has freed so much at a time, glibc stops giving each block's memory back."""
    np.empty(_KEPT_BYTES, dtype=np.uint8)


@cache
def total_bytes() -> int:
    """The machine's memory, or any lower limit that a container or `ulimit -v` sets."""
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong()
        ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        return kilobytes.value * 1024 or _IF_UNKNOWN
    sizes = [resource.getrlimit(resource.RLIMIT_AS)[0]]
    with suppress(OSError, ValueError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for limit in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(limit.read_text()))
    return min((size for size in sizes if size > 0), default=_IF_UNKNOWN)
