"""`benchopt run` from Python, with the run file given as a dict."""

import tempfile
from pathlib import Path
from typing import Any

import yaml
from benchopt.cli.main import run as benchopt_run


def read_config(folder: Path, name: str) -> dict[str, Any]:
    """Return the contents of a benchmark folder's `configs/NAME.yml`."""
    return yaml.safe_load((folder / "configs" / f"{name}.yml").read_text("utf-8"))


def run(folder: Path, config: dict[str, Any], results: Path) -> None:
    """Run a benchmark folder without its cache. `results` is replaced only once the run has ended."""
    results.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=results.parent, prefix=".tightgap-") as scratch:
        run_file, made = Path(scratch, "run.yml"), Path(scratch, "run.parquet").resolve()
        run_file.write_text(yaml.safe_dump(config), "utf-8")
        flags = "--no-cache", "--no-plot", "--config", run_file, "--output", made
        try:
            benchopt_run([str(part) for part in (folder, *flags)], standalone_mode=False)
        except SystemExit as ending:
            if ending.code and made.exists():
                raise
        if not made.exists():
            raise ValueError("no solver left any results: each was skipped, missing or interrupted")
        made.replace(results)
