"""Verdicts and tables that answer "which solver?"."""

import json
from typing import Any

import numpy as np

from tightgap.benchmark import paper_verdicts
from tightgap.benchmark.accuracy import ACCURACIES
from tightgap.benchmark.results import Results
from tightgap.benchmark.standings import Lead, Standings, asked
from tightgap.benchmark.tables import Table, duration, factor, listed, power, runs

# Folders from the first release of `tightgap init` reach `ACCURACIES` and `power` through this module.
FAILED, SHORT, NOT_ASKED = "failed", "fell short", "not asked"
NOT_APPLICABLE, NOT_RUN = "does not apply", "not run"
BASELINE = "baseline"
JSON_VERSION = 1


def _place_and_speed(standings: Standings, solver: str) -> list[str]:
    """Every speed-up is relative to one solver: the best of the solvers that got there on the most runs."""
    baseline, place, ahead = standings.widest, "", 0
    for tied in standings.places:
        if solver in tied:
            place = f"{ahead + 1}{'=' if len(tied) > 1 else ''}"
        ahead += len(tied)
    is_baseline = solver == baseline and place
    return [place, BASELINE if is_baseline else factor(standings.lead(solver, [baseline]))]


def _in_order(standings: Standings) -> list[str]:
    placed = [solver for tied in standings.places for solver in tied]
    return placed + [solver for solver in standings.order if solver not in placed]


def _error(error: float) -> str:
    return f"{error:.1e}" if error < np.inf else ""


def instance_table(results: Results, instance: str) -> Table:
    """Return the median time to each accuracy, for every solver in the file."""
    wanted, standings = asked(results, [instance]), Standings.headline(results, [instance])
    rows = []
    for solver in _in_order(standings):
        failure, cells = results.failure(instance, solver), []
        for accuracy in ACCURACIES:
            median = float(np.median(results.times(instance, solver, accuracy)))
            missed = FAILED if failure else SHORT if accuracy in wanted else NOT_ASKED
            cells.append(duration(median) if median < np.inf else missed)
        note = f"{FAILED}: {failure}" if failure else _error(standings.best_error(solver))
        rows.append([solver, *cells, *_place_and_speed(standings, solver), note])
    for solver in results.solvers:
        if not results.applies(instance, solver):
            why = NOT_APPLICABLE if results.was_asked(instance, solver) else NOT_RUN
            rows.append([solver, *[why] * len(ACCURACIES), "", "", ""])
    columns = [f"{power(accuracy)} time" for accuracy in ACCURACIES]
    return Table(["solver", *columns, "place", "speed-up", "best error"], rows)


def _n_failures(standings: Standings, solver: str) -> int:
    failures = standings.results.failures
    return sum(each.solver == solver and each.instance in standings.instances for each in failures)


def _typical_time(standings: Standings, solver: str) -> str:
    """Write the geometric mean of a solver's times, over the runs on which it got there."""
    (solved, tried), times = standings.tally(solver), standings.own(solver)
    if not solved:
        return FAILED if _n_failures(standings, solver) else SHORT
    mean = duration(float(np.exp(np.log(times[np.isfinite(times)]).mean())))
    return mean if solved == tried else f"{mean}, on {solved} of {tried}"


def leaderboard(results: Results, family: str) -> Table:
    """Return places, speed-ups, mean ranks and times over a family's instances and repetitions."""
    instances = results.families[family]
    standings, rows = Standings.headline(results, instances), []
    accuracies = [accuracy for accuracy in asked(results, instances) if accuracy >= 1e-6]
    levels = [Standings(results, instances, accuracy) for accuracy in accuracies]
    for solver in _in_order(standings):
        failures = _n_failures(standings, solver)
        cells = [*_place_and_speed(standings, solver), f"{standings.mean_ranks[solver]:.1f}"]
        cells += [_typical_time(level, solver) for level in levels]
        note = f"{FAILED} on {failures}" if failures else _error(standings.best_error(solver))
        rows.append([solver, *cells, note])
    times = [f"{power(level.accuracy)} time" for level in levels]
    return Table(["solver", "place", "speed-up", "mean rank", *times, "best error"], rows)


def _speed(standings: Standings, first: str) -> str:
    """Say how far the first solver is ahead of the next, and of the outside libraries."""
    margin, lead = standings.margin, standings.lead_over_libraries(first)
    if margin is None:
        return ""
    text = f"{factor(margin)} the speed of {margin.over[0]}"
    library = (
        f"the fastest {'other ' if standings.results.is_library(first) else ''}outside library"
    )
    if lead == margin:
        return f"{text}, {library}"
    if lead is not None:
        text += f", and {factor(lead)} that of {library} ({', '.join(lead.over)})"
    return text


def _caveats(standings: Standings, first: str) -> list[str]:
    """Say where the first solver is no answer."""
    (solved, tried), caveats = standings.tally(first), []
    if solved < tried:
        caveats.append(f"It fell short on {tried - solved} of {runs(tried)}.")
    if tried < standings.owners.size:
        caveats.append(f"It ran on only {tried} of {standings.owners.size}.")
    if standings.tally(standings.widest)[0] > solved:
        caveats.append(f"{standings.widest} is the fastest of those that finished the most.")
    if failed := [s for s in standings.solvers if _n_failures(standings, s)]:
        caveats.append(f"{listed(failed)} failed.")
    return caveats


def verdict(results: Results, family: str) -> str:
    """Say in a few sentences which solver to use."""
    instances = results.families[family]
    if any(found.instance in instances for found in results.contradictions):
        return "No verdict: the results contradict each other. `tightgap report` says how."
    standings = Standings.headline(results, instances)
    level = power(standings.accuracy)
    if not standings.places:
        return f"No solver reached {level}."
    winners = standings.places[0]
    first, speed = winners[0], _speed(standings, winners[0])
    if len(winners) > 1:
        text = f"{listed(winners)} tie to {level}: they cannot be told apart."
        text += f" {first} has {speed}." if speed else ""
    elif len(standings.solvers) == 1:
        text = f"Only {first} ran. It reached {level}."
    elif speed:
        text = f"{first} ranks first to {level}, at {speed}."
    else:
        text = f"{first} is the only solver that reached {level}."
    return " ".join([text, *_caveats(standings, first)])


def as_text(results: Results) -> str:
    """Return every family's verdict and leaderboard, the papers' verdicts, and any failures."""
    parts = [
        f"{family}: {verdict(results, family)}\n{leaderboard(results, family).as_text()}"
        for family in results.families
    ]
    if papers := paper_verdicts.verdicts(results):
        heading = "The papers' methods, against their papers' baselines:"
        parts.append(f"{heading}\n{paper_verdicts.table(papers).as_text()}")
    failures = [
        f"{solver} failed on {instance}: {why}" for instance, solver, why in results.failures
    ]
    return "\n\n".join(filter(None, [*parts, "\n".join(failures)]))


def _fields(lead: Lead | None) -> dict[str, Any]:
    return dict.fromkeys(Lead._fields) if lead is None else lead._asdict()


def as_json(results: Results) -> str:
    """Return the verdicts, for programs."""
    verdicts = []
    for family, instances in results.families.items():
        standings = Standings.headline(results, instances)
        verdicts.append(
            {
                "problem": family,
                "winners": standings.places[0] if standings.places else [],
                **_fields(standings.margin),
                "accuracy": standings.accuracy,
                "library": _fields(standings.lead_over_libraries(standings.order[0])),
            }
        )
    papers = [each.as_dict() for each in paper_verdicts.verdicts(results)]
    drift = results.drift._asdict()
    content = {"version": JSON_VERSION, "verdicts": verdicts, "papers": papers, "drift": drift}
    return json.dumps(content, indent=2, ensure_ascii=False) + "\n"
