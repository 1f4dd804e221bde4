import subprocess
import sys
import tracemalloc
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture(autouse=True)
def _tools_on_path(monkeypatch):
    """benchopt starts `python` by name."""
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")


def slow_unless(is_quick, values):
    """Return parameters for `parametrize`, marked slow where `is_quick` is false of them."""
    rows = [value if isinstance(value, tuple) else (value,) for value in values]
    return [pytest.param(*row, marks=() if is_quick(*row) else pytest.mark.slow) for row in rows]


def run(*command, ok=True, **options):
    """Run a Python command line, and return the finished process with its output."""
    done = subprocess.run(
        [sys.executable, *map(str, command)],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=600,
        **options,
    )
    assert not ok or done.returncode == 0, done.stdout[-4000:]
    return done


def with_peak(call):
    """Return a call's result, and the most bytes that it had allocated at once."""
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
