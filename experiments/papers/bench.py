"""Running the benchmark's run files, and opening their results."""

import contextlib
import sys
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from tightgap.benchmark import running, template
from tightgap.benchmark.results import Results, read_frame


@dataclass
class Bench:
    """Where an experiment's results and figures go, and at what `size` it runs.

    With `reuse`, a run file whose results are there already is not run again.
    """

    size: str
    figures: Path
    outputs: Path
    reuse: bool = False

    def frame(self, name: str, small: list[str], **changes: object) -> pd.DataFrame:
        """Run `configs/NAME.yml` with some changes. At the small size, `small` are its datasets."""
        path = (self.outputs / f"{Path(name).name}-{self.size}.parquet").resolve()
        if self.reuse and path.exists():
            return read_frame(path)
        config = running.read_config(template.folder(), name) | changes
        if self.size == "small":
            config |= {"dataset": small, "n-repetitions": 1, "max-runs": 8}
        with contextlib.redirect_stdout(sys.stderr):  # the tables go to the standard output
            running.run(template.folder(), config, path)
        return read_frame(path)

    def results(self, name: str, small: list[str], **changes: object) -> Results:
        """As `frame`, analysed."""
        return trusted(self.frame(name, small, **changes))


def trusted(*frames: pd.DataFrame) -> Results:
    """Return the results, unless a run failed or two contradict each other."""
    results = Results(pd.concat(frames))
    for instance, solver, what in results.contradictions:
        raise RuntimeError(f"{solver} on {instance}: {what}")
    for instance, runs in results.runs.items():
        for solver in runs:
            if why := results.failure(instance, solver):
                raise RuntimeError(f"{solver} failed on {instance}: {why}")
    return results


def by_parameters(results: Results, *names: str) -> dict[tuple[float, ...], list[str]]:
    """Return the instances that share each combination of some dataset parameters, in order."""
    found: dict[tuple[float, ...], list[str]] = {}
    for instance in results.runs:
        row = results.any_run(instance).rows.iloc[0]
        found.setdefault(tuple(row[f"p_dataset_{name}"] for name in names), []).append(instance)
    return dict(sorted(found.items()))
