"""List the simulated problems on which the solver fails, or is slower than it need be."""

import argparse
import multiprocessing
import signal
import statistics
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial

from experiments.census.checks import DRAW_LIMITS, Finding, Outcome, Run, describe, examine
from experiments.census.draws import features

COMPILING_SECONDS = 180.0  # what a draw may spend on compilation before it counts as stuck
SLOWEST = 10


def outcomes(seeds: Iterable[int], limit: float, as_drawn: bool = False) -> Iterator[Outcome]:
    """Examine the seeds in a worker process, since an alarm cannot end a stuck or crashed kernel."""
    patience = (DRAW_LIMITS + 3) * limit + COMPILING_SECONDS
    ignore_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
    new_pool = partial(multiprocessing.get_context("fork").Pool, 1, ignore_ctrl_c)
    pool = new_pool()
    try:
        for seed in seeds:
            try:
                yield pool.apply_async(examine, (seed, limit, as_drawn)).get(patience)
            except multiprocessing.TimeoutError:
                pool.terminate()
                pool = new_pool()
                lost = Finding("lost", "the draw", Run(patience), "its process hung or crashed")
                yield Outcome(seed, findings=[lost])
    finally:
        pool.terminate()


def _label(outcome: Outcome) -> str:
    drawn = " ".join(f"{name}={value}" for name, value in features(outcome.seed).items())
    return f"seed {outcome.seed} | {drawn} {outcome.size}".rstrip()


def lines(outcome: Outcome) -> Iterator[str]:
    """Yield a line for each finding. Statements that fail in the same way share a line."""
    alike: dict[tuple[str, str], list[Finding]] = {}
    for finding in outcome.findings:
        cause = "" if finding.kind == "not converged" else finding.detail
        alike.setdefault((finding.kind, cause), []).append(finding)
    for (kind, _), (first, *others) in alike.items():
        also = f" | also {', '.join(other.statement for other in others)}" if others else ""
        what = f"{first.statement}: {describe(first.run)} | {first.detail}"
        yield f"{kind} | {_label(outcome)} | {what}{also}"


def summary(done: list[Outcome]) -> Iterator[str]:
    """Yield the counts, the spread of the times, and the slowest draws."""
    refused = [outcome.seed for outcome in done if outcome.is_refused]
    yield f"\n{len(done)} simulated draws, of which {sum(bool(o.findings) for o in done)} have findings."
    counts = Counter(kind for o in done for kind in {finding.kind for finding in o.findings})
    for kind, count in sorted(counts.items()):
        yield f"  {kind}: {count}"
    yield f"Refused for having no minimum: {len(refused)} {refused or ''}".rstrip()
    yield f"Out of time before every check was made: {sum(o.is_cut_short for o in done)}"
    timed = [outcome for outcome in done if outcome.runs and not outcome.is_refused]
    timed.sort(key=lambda outcome: -outcome.runs["as drawn"].seconds)
    if len(timed) > 1:
        seconds = [outcome.runs["as drawn"].seconds for outcome in timed]
        quartiles = statistics.quantiles(seconds, method="inclusive")
        yield "The quartiles of the time as drawn are {:.4f}, {:.4f} and {:.4f} s.".format(
            *quartiles
        )
    if timed:
        yield "The slowest draws:"
    for outcome in timed[:SLOWEST]:
        yield f"  {_label(outcome)} | {describe(outcome.runs['as drawn'])}"


def main(arguments: list[str] | None = None) -> None:
    """Print the findings as they come, then a summary. Ctrl-C goes straight to the summary."""
    parser = argparse.ArgumentParser(prog="python -m experiments.census", description=__doc__)
    parser.add_argument("--first", type=int, default=1, help="the first seed (default: 1)")
    parser.add_argument("--count", type=int, default=200, help="how many seeds (default: 200)")
    parser.add_argument(
        "--structured",
        action="store_true",
        help="follow each positive seed with its negative, which draws a structure or the l1 ball",
    )
    parser.add_argument(
        "--as-drawn", action="store_true", help="leave out the equivalent statements"
    )
    parser.add_argument(
        "--limit",
        type=float,
        default=5.0,
        help=f"seconds for one call (default: 5); a draw starts none after {DRAW_LIMITS} times that",
    )
    options = parser.parse_args(arguments)
    if options.count < 1 or not 0 < options.limit <= 86_400:
        parser.error("--count and --limit must be positive, and --limit at most a day")
    seeds = (
        signed
        for seed in range(options.first, options.first + options.count)
        for signed in ((seed, -seed) if options.structured and seed > 0 else (seed,))
    )
    done = []
    try:
        for outcome in outcomes(seeds, options.limit, options.as_drawn):
            done.append(outcome)
            for line in lines(outcome):
                print(line, flush=True)
    except KeyboardInterrupt:
        pass
    print("\n".join(summary(done)))


if __name__ == "__main__":
    main()
