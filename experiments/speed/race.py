"""Print the table of `auto` against the fastest peer. The method is in docs/speed.md."""

import argparse
import os
import re
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import tightgap as tg
from experiments.speed.cases import cases
from experiments.speed.contenders import Adelie, Contender
from tightgap.benchmark.peers import PEERS
from tightgap.simulate.instance import Instance

ACCURACY = 1e-6
TOLERANCES = [10 ** (-k / 2) for k in range(2, 31)]
Entry = tuple[Contender, dict[str, Any], float]  # with its request, and one time


def _loosest(attempt: Callable[[int], bool | None], guess: int | None) -> int | None:
    """Return the first index into TOLERANCES that works. `attempt` gives None when it is too slow."""
    failed, k = -1, 2 if guess is None else guess
    while not (worked := attempt(k)):
        if worked is None or k == len(TOLERANCES) - 1:
            return None
        failed, k = k, min(k + 4, len(TOLERANCES) - 1)
    while guess is None and k - failed > 1:
        middle = (failed + k) // 2
        failed, k = (failed, middle) if attempt(middle) else (middle, k)
    return k


def calibrate(contender: Contender, instance: Instance, goal: float, best: float) -> list[Entry]:
    """Find, for each of its settings, the loosest tolerance that brings the value down to `goal`.

    A setting is given up when it takes several times `best`, the best peer's time so far.
    """
    problem, entries, known = instance.problem(), [], {}
    for settings in contender.settings:
        key, times = repr({**settings, "threads": None}), {}
        if key in known and (known[key][0] is None or known[key][1] > 2 * best + 0.05):
            continue  # other threads would not change the tolerance, nor gain more than twofold
        limit = 4 * best + 0.1

        def attempt(
            k: int, settings: Any = settings, times: Any = times, limit: float = limit
        ) -> Any:
            request = {**settings, "tol": TOLERANCES[k]}
            timed = contender.run(instance, request, limit + 1)
            if timed is None:
                return None
            times[k] = timed[0]
            worked = problem.value(problem.admit("coef", timed[1])) <= goal
            return worked or (None if timed[0] > limit else False)

        if contender.name == "lars":  # exact: it has no tolerance
            found = 0 if attempt(0) else None
        else:
            found = _loosest(attempt, known.get(key, [None])[0])
        known[key] = found, times.get(found)
        if found is not None:
            entries.append((contender, {**settings, "tol": TOLERANCES[found]}, times[found]))
            best = min(best, times[found])
            if times[found] > 5:  # its first setting is the one meant for large cases
                break
    return entries


def median_times(instance: Instance, entries: list[Entry]) -> list[float]:
    """Time the entries in turns, so that they share whatever else the machine does."""
    times: list[list[float]] = [[first] if first > 2 else [] for _, _, first in entries]
    for _ in range(3):
        for found, (contender, request, first) in zip(times, entries, strict=True):
            if first > 2:
                continue
            time.sleep(0.1)  # lets the last contender's BLAS threads go to sleep
            if first < 0.3:
                contender.run(instance, request, 100)
            for _ in range(min(max(int(0.15 / first), 1), 15)):
                timed = contender.run(instance, request, 100)
                found.append(timed[0] if timed else float("inf"))
    return [statistics.median(found) for found in times]


def race(instance: Instance, contenders: list[Contender]) -> dict[str, float]:
    """Return each contender's best time, and `auto`'s to a certified gap."""
    goal = tg.solve(instance.problem(), tol=1e-9).lower_bound * (1 + ACCURACY)
    auto, *peers = contenders
    entries, found = calibrate(auto, instance, goal, 10), []
    for peer in peers:
        if peer.applies(instance):
            found += calibrate(peer, instance, goal, min([30.0, *(entry[2] for entry in found)]))
    found.sort(key=lambda entry: entry[2])
    entries += found[:4]  # the others keep their single timing
    certified = (auto, {**auto.settings[0], "tol": ACCURACY}, entries[0][2])
    *times, certified_time = median_times(instance, [*entries, certified])
    best = {"certified": certified_time}
    for (contender, _, _), seconds in zip(entries, times, strict=True):
        best[contender.name] = min(seconds, best.get(contender.name, seconds))
    for contender, _, seconds in found[4:]:
        best.setdefault(contender.name, seconds)
    return best


def milliseconds(seconds: float) -> str:
    """Format a time to about three digits."""
    return f"{1e3 * seconds:.{0 if seconds > 0.1 else 1 if seconds > 0.01 else 2}f}"


def main() -> None:
    """Run the chosen cases."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("data"), help="the real data's folder")
    parser.add_argument("--adelie", type=Path, help="the Python of an environment with adelie")
    parser.add_argument("--only", default="", help="a regular expression for 'problem: case'")
    parser.add_argument("--peers", nargs="+", default=list(PEERS), choices=list(PEERS))
    arguments = parser.parse_args()
    threads = sorted({1, os.cpu_count() or 1}, reverse=True)
    with tempfile.TemporaryDirectory() as scratch:
        contenders = [Contender(name, threads) for name in ("auto", *arguments.peers)]
        if arguments.adelie:
            contenders.insert(2, Adelie(arguments.adelie, Path(scratch), threads))
        print(
            "| problem | case | `auto`, ms | certified | fastest peer, ms | ratio | other peers |"
        )
        print("| --- | --- | ---: | ---: | --- | ---: | --- |")
        for problem, group in cases(arguments.data).items():
            ratios = []
            for case, build in group.items():
                if not re.search(arguments.only, f"{problem}: {case}"):
                    continue
                try:
                    instance = build()
                except FileNotFoundError as error:
                    print(f"skipped {case}: {error}", file=sys.stderr)
                    continue
                times = race(instance, contenders)
                ours, certified = times.pop("auto"), times.pop("certified")
                ranked = [f"{milliseconds(times[k])} {k}" for k in sorted(times, key=times.get)]
                ratios += [min(times.values()) / ours] if times else []
                peers = [ranked[0], f"{ratios[-1]:.1f}×"] if times else ["none got there", ""]
                cells = [problem, case, milliseconds(ours), milliseconds(certified), *peers]
                print("|", " | ".join([*cells, ", ".join(ranked[1:])]), "|", flush=True)
            if ratios:
                mean = statistics.geometric_mean(ratios)
                print(
                    f"| **{problem}** | **geometric mean** | | | | **{mean:.1f}×** | |", flush=True
                )
        for contender in contenders:
            contender.close()


if __name__ == "__main__":
    main()
