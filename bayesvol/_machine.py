"""How much memory, and how many cores, this process may use."""

import multiprocessing
import os
import re
import sys
import threading
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_PROCESS, _GROUPS = Path("/proc/self"), Path("/sys/fs/cgroup")


def physical_memory() -> int:
    """The bytes of the machine, or of the container or job if that is less."""
    try:
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        total = 8 * 2**30
    limits = (_read(file).strip() for file in _group_limit_files())
    return min([total, *(int(x) for x in limits if x.isdigit())])


def spare_address_space() -> int:
    """The bytes that ``ulimit -v`` and ``ulimit -d`` leave, beyond what is mapped already."""
    spare = sys.maxsize
    if sys.platform != "win32":
        import resource

        used = dict(re.findall(r"(\w+):\s+(\d+) kB", _read(_PROCESS / "status")))
        for kind, name in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            limit = resource.getrlimit(kind)[0]
            if limit != resource.RLIM_INFINITY:
                spare = min(spare, limit - 1024 * int(used.get(name, 0)))
    return max(spare, 0)


def _group_limit_files() -> Iterator[Path]:
    """Of the process's control groups, in either version. A parent's limit binds too."""
    for controllers, group in re.findall(r"(?m)^\d+:([^:]*):/(.*)$", _read(_PROCESS / "cgroup")):
        for folder in (PurePosixPath(group), *PurePosixPath(group).parents):
            if not controllers:
                yield _GROUPS / folder / "memory.max"
            elif "memory" in controllers.split(","):
                yield _GROUPS / controllers / folder / "memory.limit_in_bytes"


def _read(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except OSError:
        return ""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spare_cores() -> int:
    """All of them, unless this is already one of several workers."""
    is_worker = (
        multiprocessing.parent_process()
        or threading.current_thread() is not threading.main_thread()
    )
    return 1 if is_worker else usable_cores()
