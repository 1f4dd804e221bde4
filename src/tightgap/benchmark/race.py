"""`auto` against the outside libraries, as the tables of the README and the speed page."""

import numpy as np

from tightgap.benchmark import rankings
from tightgap.benchmark.names import base_name
from tightgap.benchmark.results import Results
from tightgap.benchmark.standings import Standings
from tightgap.benchmark.tables import Table, duration, plain, power, two_digits

AUTO = "auto"


def _time(results: Results, instance: str, solver: str, accuracy: float, metric: str) -> float:
    return float(np.median(results.times(instance, solver, accuracy, metric)))


def _case(standings: Standings) -> list[str]:
    """Return one instance's times. A library counts with the best of its settings."""
    results, (instance,), accuracy = standings.results, standings.instances, standings.accuracy
    ours = [_time(results, instance, AUTO, accuracy, m) for m in ("suboptimality", "gap")]
    libraries: dict[str, float] = {}
    for solver in standings.solvers:
        if results.is_library(solver):
            name = base_name(solver)
            seconds = _time(results, instance, solver, accuracy, "suboptimality")
            libraries[name] = min(seconds, libraries.get(name, np.inf))
    ranked = [
        f"{name} {duration(seconds) if seconds < np.inf else '–'}"
        for name, seconds in sorted(libraries.items(), key=lambda item: item[1])
    ]
    cells = [duration(seconds) if seconds < np.inf else "–" for seconds in ours]
    lead = rankings.factor(standings.lead_over_libraries(AUTO))
    return [instance, *cells, *(ranked[:1] or [""]), lead, ", ".join(ranked[1:])]


def _family(family: str, whole: Standings, cases: list[Standings]) -> list[str]:
    leads = [lead for case in cases if (lead := case.lead_over_libraries(AUTO))]
    worst = f"{two_digits(min(lead.speed_up for lead in leads))}×" if leads else ""
    if missed := sum(bool(np.isinf(case.own(AUTO)).any()) for case in cases):
        worst = f"{rankings.SHORT} on {missed}"
    names = ", ".join(sorted({base_name(solver) for lead in leads for solver in lead.over}))
    return [family, str(len(leads)), rankings.factor(whole.lead_over_libraries(AUTO)), worst, names]


def as_markdown(results: Results) -> str:
    """Return the verdicts and, if `auto` ran, its lead by problem and by instance."""
    verdicts = (f"- {plain(f'{f}: {rankings.verdict(results, f)}')}" for f in results.families)
    parts, summary = ["\n".join(verdicts)], []
    columns = ["dataset", AUTO, "certified", "fastest library", "ratio", "other libraries"]
    for family, instances in results.families.items():
        if raced := [instance for instance in instances if AUTO in results.runs[instance]]:
            whole = Standings.headline(results, raced)
            cases = [Standings(results, [instance], whole.accuracy) for instance in raced]
            summary.append(_family(family, whole, cases))
            table = Table(columns, [_case(case) for case in cases])
            parts += [f"### {plain(family)}, to {power(whole.accuracy)}", table.as_markdown()]
    if summary:
        columns = ["problem", "cases", "geometric mean", "worst case", "fastest libraries"]
        caption = "The fastest outside library's time over `auto`'s:"
        parts[1:1] = [caption, Table(columns, summary).as_markdown()]
    return "\n\n".join(parts) + "\n"
