"""The benchmark folder that comes with the package."""

import functools
import importlib.util
import sys
from pathlib import Path
from typing import Any

ENTRIES = ("objective.py", "config.yml", "datasets", "solvers", "plots", "configs")


def folder() -> Path:
    """Return the copy in a wheel or, for an editable install, the checkout."""
    package = Path(__file__).parents[1]
    return package / "template" if (package / "template").is_dir() else package.parents[1]


def peer_files() -> dict[str, Path]:
    """Return the plugin file of each peer, by its name."""
    files = sorted((folder() / "solvers").glob("peer_*.py"))
    return {file.stem.removeprefix("peer_").replace("_", "-"): file for file in files}


@functools.cache
def peer(name: str) -> Any:
    """Return the plugin class of one of `peer_files`."""
    spec: Any = importlib.util.spec_from_file_location(f"tightgap-peer-{name}", peer_files()[name])
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.Solver._benchmark_dir = folder()
    return module.Solver


def complete_archives() -> None:
    """Have `benchopt archive` pack the plots, run files and adopted solvers, which its folder needs.

    Its list of what to pack has no setting.
    """
    if (command := sys.modules.get("benchopt.cli.helpers")) is not None:
        command.ARCHIVE_ELEMENTS.extend(["plots/*", "configs/*", "adopted/*"])
