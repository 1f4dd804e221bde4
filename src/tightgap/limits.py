"""The memory limit that file readers and methods check before they allocate."""

import contextlib
import functools
import math
import os
import sys
from pathlib import Path

VARIABLE = "TIGHTGAP_MAX_BYTES"


def cgroup_limit(root: Path = Path("/")) -> float:
    """Return the least memory limit of this process's control groups, version 1 or 2, in bytes."""
    limits = [math.inf]
    with contextlib.suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            mount, name = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
            # A parent's limit holds too. In a container, only the top one may be mounted.
            own = Path(path.lstrip("/"))
            for group in (own, *own.parents):
                with contextlib.suppress(OSError, ValueError):  # "max" is no limit
                    limits.append(int((root / "sys/fs/cgroup" / mount / group / name).read_text()))
    return min(limits)


@functools.cache
def _half_of_memory() -> float:
    import psutil

    return min(psutil.virtual_memory().total, cgroup_limit()) / 2


def _room_under_rlimits() -> float:
    """Return the bytes that RLIMIT_AS and RLIMIT_DATA still allow, given what the process uses."""
    room = math.inf
    if sys.platform != "win32":
        import resource

        for kind, field in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                import psutil

                used = getattr(psutil.Process().memory_info(), field, 0)  # macOS reports no "data"
                room = min(room, max(limit - used, 0))
    return room


def memory_limit() -> float:
    """Return the largest single allocation allowed, in bytes.

    This is TIGHTGAP_MAX_BYTES if it is set. Otherwise it is half of the least of physical memory,
    the control group's limit, and the room that is left under `ulimit -v` and `ulimit -d`.
    """
    text = os.environ.get(VARIABLE)
    if text is None:
        return min(_half_of_memory(), _room_under_rlimits() / 2)
    try:
        limit = float(text)
    except ValueError:
        limit = 0.0
    if not limit > 0:
        raise ValueError(f"{VARIABLE} must be a positive number of bytes, got {text!r}")
    return limit


def require_memory(n_bytes: float, what: str, advice: str = "", limit: float | None = None) -> None:
    """Raise a ValueError if `what` needs more than `limit` bytes (default: `memory_limit()`)."""
    setting = VARIABLE if limit is None else "max_bytes"
    if limit is None:
        limit = memory_limit()
    if n_bytes > limit:
        remedy = f"set {setting} to change the limit"
        if n_bytes > (room := _room_under_rlimits()) / 2:
            remedy += f"; ulimit -v or -d leaves this process {_size(room)}"
        raise ValueError(
            f"{what} needs {_size(n_bytes)} of memory, over the limit of {_size(limit)} "
            f"({remedy}). {advice}".rstrip()
        )


def _size(n_bytes: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if n_bytes < 1000:
            return f"{n_bytes:.3g} {unit}"
        n_bytes /= 1000
    return f"{n_bytes:.3g} TB"
