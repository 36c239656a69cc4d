"""How much memory this process may use."""

from __future__ import annotations

import mmap
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_PROC = Path("/proc/self")  # only Linux has it
# The file that holds a control group's limit, by the type of its file system: versions 1 and 2.
_LIMIT_FILES = {"cgroup": "memory.limit_in_bytes", "cgroup2": "memory.max"}


def available_memory() -> int:
    """The bytes that this process may still take, if no other process competes for them.

    That is the least of the physical memory, the cap on the address space (``ulimit -v``), and the
    limits of the process's control group and its ancestors, by which containers and batch systems
    confine a job. On Linux, what the process already holds is taken off. Swap does not count.
    """
    pages = [int(field) for field in _read(_PROC / "statm").split()] or [0, 0, 0]
    # Resident pages that a file backs can be dropped, so they are not held.
    mapped, held = pages[0] * mmap.PAGESIZE, (pages[1] - pages[2]) * mmap.PAGESIZE
    resident = min([_physical_memory(), *_cgroup_limits()])
    return max(0, min(resident - held, _address_space() - mapped))


def _physical_memory() -> int:
    if sys.platform == "win32":
        import ctypes

        # MEMORYSTATUSEX is eight words of 64 bits: its own size, the physical memory, and others.
        status = (ctypes.c_uint64 * 8)(64)
        known = ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return int(status[1]) if known else sys.maxsize
    else:
        try:
            pages = os.sysconf("SC_PHYS_PAGES")
        except (ValueError, OSError):
            return sys.maxsize
        return pages * mmap.PAGESIZE if pages > 0 else sys.maxsize


def _address_space() -> int:
    if sys.platform == "win32":
        return sys.maxsize
    else:
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        return sys.maxsize if cap == resource.RLIM_INFINITY else cap


def _cgroup_limits() -> Iterator[int]:
    """The limits of this process's control group, and of the ancestors that it can see."""
    groups = {}
    for line in _read(_PROC / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _read(_PROC / "mountinfo").splitlines():
        mount, _, system = line.partition(" - ")
        kind = system.partition(" ")[0]
        if kind not in groups:
            continue
        # A container mounts only its own part of the hierarchy, which starts at `root`.
        root, folder = map(_unescaped, mount.split(" ")[3:5])
        if groups[kind].is_relative_to(root):
            own = groups[kind].relative_to(root)
            for group in (own, *own.parents):
                limit = _read(Path(folder, group, _LIMIT_FILES[kind])).strip()
                if limit.isdecimal():  # version 2 writes "max" for none
                    yield int(limit)


def _unescaped(path: str) -> str:
    """A path from mountinfo, which writes spaces and backslashes in octal."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _read(path: Path) -> str:
    """A file's text, or nothing where the system has no such file."""
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""
