"""Whether the verdicts' intervals are as wide as they should be: run the tour again and again.

For each solver on each kind of problem, the pooled ratio is the geometric mean, over the tours, of its
speed-up over `auto`. About nine in ten of the single tours' intervals should cover that ratio.
"""

import argparse
import contextlib
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from tightgap.benchmark import running, template
from tightgap.benchmark.results import Results, read_frame
from tightgap.benchmark.standings import Lead, Standings


def leads(tours: list[Results], accuracy: float) -> list[list[Lead]]:
    """Return the speed-ups in each tour, for every solver and kind of problem that has one in them all."""
    found = defaultdict(list)
    for tour in tours:
        for family, instances in tour.families.items():
            standings = Standings(tour, instances, accuracy)
            for solver in set(standings.solvers) - {"auto"}:
                if lead := standings.lead(solver, ["auto"]):
                    found[family, solver].append(lead)
    return [each for each in found.values() if len(each) == len(tours)]


def coverage(found: list[list[Lead]]) -> tuple[float, float]:
    """Return the share of intervals that cover their pooled ratio, and their median reach on each side."""
    logs = np.log([[(*lead.interval, lead.speed_up) for lead in each] for each in found])
    low, high, pooled = logs[..., 0], logs[..., 1], logs[..., 2].mean(axis=1, keepdims=True)
    return float(np.mean((low <= pooled) & (pooled <= high))), float(
        np.exp(np.median(high - low) / 2)
    )


def main() -> None:
    """Run the tours whose results are not there yet, and print the coverage."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tours", type=int, default=10)
    parser.add_argument("--outputs", type=Path, default=Path("outputs/intervals"))
    arguments, folder = parser.parse_args(), template.folder()
    paths = [arguments.outputs / f"tour-{k}.parquet" for k in range(arguments.tours)]
    for path in paths:
        if not path.exists():
            with contextlib.redirect_stdout(sys.stderr):
                running.run(folder, running.read_config(folder, "tour"), path)
    tours = [Results(read_frame(path)) for path in paths]
    drifts = np.array([tour.drift for tour in tours])
    for name, each in zip(("a run", "a ratio"), drifts.T, strict=True):
        print(f"The drift of {name} was {each.min():.0%} to {each.max():.0%}.")
    for accuracy in (1e-3, 1e-6):
        share, reach = coverage(found := leads(tours, accuracy))
        count = len(found) * len(tours)
        print(
            f"To {accuracy:g}: {share:.0%} of {count} intervals cover; they reach a factor {reach:.2f}."
        )


if __name__ == "__main__":
    main()
