"""Run the equivalent statements of one draw, and compare their answers and their times."""

import itertools
import signal
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from numba.core import event

import tightgap as tg
from experiments.census.draws import Statement, draw, statements

RATIO = 3.0
REPEATS = 3
DRAW_LIMITS = 4  # a draw starts no further call once it has used this many limits of one call
ROUNDING = 1e-10  # the relative slack between intervals, since shifting y rounds it


class OutOfTime(BaseException):
    """A call passed its limit. As with Ctrl-C, an `except Exception` does not swallow this."""


class Run(NamedTuple):
    """What one call did. `failure` is a kind of finding and its detail, or None."""

    seconds: float
    route: tuple[str, ...] = ()
    intervals: tuple[tuple[float, float], ...] = ()
    failure: tuple[str, str] | None = None


class Finding(NamedTuple):
    """Something to look into, about one statement."""

    kind: str
    statement: str
    run: Run
    detail: str


@dataclass
class Outcome:
    """What became of a seed. `is_cut_short` says that time ran out before every check was made."""

    seed: int
    size: str = ""
    runs: dict[str, Run] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    is_refused: bool = False
    is_cut_short: bool = False


class Clock(event.Listener):
    """Count the seconds that numba does not spend compiling or loading code."""

    def __init__(self) -> None:
        self.depth, self.total, self.resumed = 0, 0.0, time.perf_counter()

    def __call__(self) -> float:
        return self.total + (0.0 if self.depth else time.perf_counter() - self.resumed)

    def on_start(self, _: Any) -> None:
        self.total, self.depth = self(), self.depth + 1

    def on_end(self, _: Any) -> None:
        self.resumed, self.depth = time.perf_counter(), self.depth - 1


def bounded(call: Callable[[], Any], limit: float) -> tuple[Any, Run]:
    """Return a call's answer, or None if it fails, and its time without compilation.

    An alarm enforces the limit. Passing `max_time` could change the route that is being measured.
    """

    def look(*_: Any) -> None:
        if not clock.depth and clock() > limit:
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise OutOfTime

    previous, clock = signal.signal(signal.SIGALRM, look), Clock()
    try:
        with event.install_listener("numba:compiler_lock", clock), warnings.catch_warnings():
            warnings.simplefilter("ignore", tg.ConvergenceWarning)
            signal.setitimer(signal.ITIMER_REAL, limit, 0.05)
            try:
                began = clock()
                return call(), Run(clock() - began)
            finally:
                signal.setitimer(signal.ITIMER_REAL, 0)
    except OutOfTime:
        return None, Run(clock(), failure=("interrupted", f"no answer within {limit:g} s"))
    except Exception as error:
        is_refusal = isinstance(error, ValueError) and "has no minimum" in str(error)
        return None, Run(clock(), failure=("refused" if is_refusal else "exception", repr(error)))
    finally:
        signal.signal(signal.SIGALRM, previous)


def measure(statement: Statement, limit: float) -> Run:
    """Time a statement's whole call. A path's route names each algorithm once."""
    results, run = bounded(statement.run, limit)
    if results is None:
        return run
    route = tuple(dict.fromkeys(name for result in results for name in result.route))
    run = run._replace(route=route, intervals=tuple((r.lower_bound, r.value) for r in results))
    if short := [result for result in results if not result.converged]:
        first = short[0]
        detail = f"{first.status} with a gap of {first.gap:.1e} on {first.value:.1e}"
        detail += f", at {len(short)} of {len(results)} strengths" * (len(results) > 1)
        return run._replace(failure=("not converged", detail))
    return run


def disagreements(runs: dict[str, Run]) -> Iterator[Finding]:
    """Yield a finding for each statement whose lower bound is above another's value."""
    for name, run in runs.items():
        clashes = (
            f"its bound {bound!r} is above the value {value!r} of {other!r}, at strength number {k}"
            for other in runs
            for k, ((bound, _), (_, value)) in enumerate(
                zip(run.intervals, runs[other].intervals, strict=False)  # a failed call has none
            )
            if not bound <= value + ROUNDING * abs(value)
        )
        for detail in itertools.islice(clashes, 1):
            yield Finding("disagreement", name, run, detail)


def compare(
    outcome: Outcome, stated: dict[str, Statement], timed: Callable[[Statement], Run | None]
) -> None:
    """Fill in an outcome. `timed` runs a statement, or returns None once the draw's time is up."""
    runs = outcome.runs

    def attempt(name: str) -> bool:
        """Run a statement, and keep its first failure or else its least time."""
        if (run := timed(stated[name])) is None:
            outcome.is_cut_short = True
        elif name not in runs or run.failure or run.seconds < runs[name].seconds:
            runs[name] = run
        return run is not None

    def suspects() -> list[str]:
        """Return the fastest sound statement, then those that take too long beside it."""
        sound = sorted((n for n in runs if not runs[n].failure), key=lambda n: runs[n].seconds)
        return sound[:1] + [n for n in sound if runs[n].seconds > RATIO * runs[sound[0]].seconds]

    for name in stated:
        attempt(name)
    repeats = dict.fromkeys(runs, 0)
    while len(names := suspects()) > 1 and min(repeats[n] for n in names) < REPEATS:
        if outcome.is_cut_short:
            break
        for name in names:
            repeats[name] += attempt(name)

    outcome.is_refused = bool(runs) and all(_is_refusal(run) for run in runs.values())
    for name, run in runs.items():
        if run.failure and not outcome.is_refused:  # it is wrong to refuse only some statements
            kind = "exception" if _is_refusal(run) else run.failure[0]
            contrast = f", while {names[0]!r} takes {describe(runs[names[0]])}" if names else ""
            outcome.findings.append(Finding(kind, name, run, run.failure[1] + contrast))
    outcome.findings += disagreements(runs)
    for name in names[1:]:
        run, best = runs[name], runs[names[0]]
        is_confirmed = min(repeats[name], repeats[names[0]]) >= REPEATS
        detail = f"{run.seconds / best.seconds:.1f} times {names[0]!r}, {describe(best)}"
        kind = "slow" if is_confirmed else "slow, unconfirmed"
        outcome.findings.append(Finding(kind, name, run, detail))


def _is_refusal(run: Run) -> bool:
    return run.failure is not None and run.failure[0] == "refused"


def describe(run: Run) -> str:
    """Return a run's seconds and route."""
    return f"{run.seconds:.4f} s by {'>'.join(run.route) or 'no recorded route'}"


def examine(seed: int, limit: float, as_drawn: bool = False) -> Outcome:
    """Make every check on one seed, or run it only `as_drawn`, with `limit` seconds for each call."""
    base, run = bounded(lambda: draw(seed), limit)
    if run.failure:
        findings = (
            [] if _is_refusal(run) else [Finding(run.failure[0], "drawing", run, run.failure[1])]
        )
        return Outcome(seed, findings=findings, is_refused=_is_refusal(run))
    outcome, spent = Outcome(seed, "{}x{}".format(*base.X.shape)), 0.0

    def timed(statement: Statement) -> Run | None:
        nonlocal spent
        if spent >= DRAW_LIMITS * limit:
            return None
        run = measure(statement, limit)
        spent += run.seconds
        if run.seconds > limit and not run.intervals:
            # An interrupted call leaves no result, so a brief one shows the route.
            limits = {"max_time": limit / 4 / statement.strengths.size}
            brief = measure(replace(statement, limits=limits), limit)
            run, spent = run._replace(route=brief.route), spent + brief.seconds
        return run

    compare(outcome, {"as drawn": base} if as_drawn else statements(base), timed)
    return outcome
