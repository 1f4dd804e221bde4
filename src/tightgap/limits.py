"""The memory limit that file readers and methods check before they allocate."""

import functools
import os

VARIABLE = "TIGHTGAP_MAX_BYTES"


@functools.cache
def _half_of_memory() -> float:
    import psutil

    return psutil.virtual_memory().total / 2


def memory_limit() -> float:
    """Return the largest single allocation allowed, in bytes."""
    text = os.environ.get(VARIABLE)
    if text is None:
        return _half_of_memory()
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
        raise ValueError(
            f"{what} needs {_size(n_bytes)} of memory, over the limit of {_size(limit)} "
            f"(set {setting} to change the limit). {advice}".rstrip()
        )


def _size(n_bytes: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if n_bytes < 1000:
            return f"{n_bytes:.3g} {unit}"
        n_bytes /= 1000
    return f"{n_bytes:.3g} TB"
