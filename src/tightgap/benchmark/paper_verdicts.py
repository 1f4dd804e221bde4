"""Each paper's method against the baselines that its paper compares it with."""

from typing import Any, NamedTuple

from tightgap.benchmark.names import FAMILIES, base_name, is_wholly_timed
from tightgap.benchmark.results import Results
from tightgap.benchmark.standings import Lead, Standings, asked
from tightgap.benchmark.tables import Table, factor, listed, power, runs


class Paper(NamedTuple):
    """A method, the kind of problem that its paper tries it on, and its baselines there."""

    method: str
    family: str
    baselines: tuple[str, ...]


PAPERS = (
    Paper("as-fista", FAMILIES["group"], ("ista", "fista", "roth-fischer")),
    Paper("fb-greedy", FAMILIES["L1"], ("forward-greedy", "cosamp")),
    Paper("p-fw", FAMILIES["lasso"], ("fista", "vanilla-fw", "fc-fw")),
    Paper("conesta", FAMILIES["tv"], ("smoothed-fista", "excessive-gap", "inexact-fista", "admm")),
)
BEATS, TIES, LOSES, UNDECIDED = "beats", "ties with", "loses to", "cannot be compared with"


class Comparison(NamedTuple):
    """The `outcome` of a method against a baseline, at the `accuracy` that decides it.

    `lead` is the method's speed-up at `lead_accuracy`, the tightest that both reached. `solved` counts the
    runs on which the method and the baseline reached `accuracy`.
    """

    baseline: str
    outcome: str
    accuracy: float
    solved: tuple[int, int]
    lead: Lead | None
    lead_accuracy: float | None
    failed: str | None = None  # which of the two did, if one did


class Verdict(NamedTuple):
    """A method's comparisons, on one kind of problem."""

    method: str
    family: str
    comparisons: list[Comparison]

    def as_text(self) -> str:
        """Say it in a sentence for each accuracy that decides."""
        parts = []
        for accuracy in sorted({each.accuracy for each in self.comparisons}):
            own = [each for each in self.comparisons if each.accuracy == accuracy]
            clauses = [
                f"{outcome} {listed(names)}"
                for outcome in (BEATS, TIES, LOSES, UNDECIDED)
                if (names := [each.baseline for each in own if each.outcome == outcome])
            ]
            parts.append(f"To {power(accuracy)}, {self.method} {'; it '.join(clauses)}.")
        return " ".join(parts)

    def as_dict(self) -> dict[str, Any]:
        """Return it for JSON."""
        baselines = [
            {**each._asdict(), "lead": each.lead and each.lead._asdict()}
            for each in self.comparisons
        ]
        return {"method": self.method, "problem": self.family, "baselines": baselines}


def _outcome(standings: Standings, method: str, baseline: str) -> str:
    """The one that got there on more of their common runs wins. Otherwise their times decide."""
    if surplus := standings.surplus(method, baseline):
        return BEATS if surplus > 0 else LOSES
    if (lead := standings.lead(method, [baseline])) is None:
        return UNDECIDED
    return BEATS if lead.is_clear else LOSES if lead.interval[1] < 1 else TIES


def _compare(levels: list[Standings], method: str, baseline: str) -> Comparison:
    """`levels` has the standings at each accuracy, from the tightest."""
    results, instances = levels[0].results, levels[0].instances
    for solver in (method, baseline):
        if any(each.solver == solver and each.instance in instances for each in results.failures):
            return Comparison(baseline, UNDECIDED, levels[0].accuracy, (0, 0), None, None, solver)
    deciding = next(
        (at for at in levels if _outcome(at, method, baseline) != UNDECIDED), levels[-1]
    )
    solved = deciding.tally(method)[0], deciding.tally(baseline)[0]
    leads = ((at.lead(method, [baseline]), at.accuracy) for at in levels)
    lead = next((each for each in leads if each[0]), (None, None))
    return Comparison(
        baseline, _outcome(deciding, method, baseline), deciding.accuracy, solved, *lead
    )


def _verdict(results: Results, paper: Paper, family: str) -> Verdict | None:
    """A solver that ran with several settings counts with the best of them."""
    instances = results.families.get(family, [])
    if not instances or any(found.instance in instances for found in results.contradictions):
        return None
    accuracies = sorted(accuracy for accuracy in asked(results, instances) if accuracy >= 1e-6)
    levels = [Standings(results, instances, accuracy) for accuracy in accuracies]
    best = {
        base_name(solver): solver for solver in reversed(levels[0].order) if is_wholly_timed(solver)
    }
    baselines = [best[name] for name in paper.baselines if name in best]
    if paper.method not in best or not baselines:
        return None
    method = best[paper.method]
    return Verdict(method, family, [_compare(levels, method, each) for each in baselines])


def verdicts(results: Results) -> list[Verdict]:
    """Judge each method on its paper's kind of problem, or else on the first where it met a baseline."""
    found = []
    for paper in PAPERS:
        tried = (_verdict(results, paper, family) for family in (paper.family, *results.families))
        if verdict := next(filter(None, tried), None):
            found.append(verdict)
    return found


def _speed_up(comparison: Comparison) -> str:
    if comparison.lead_accuracy is None:
        return ""
    return f"{factor(comparison.lead)} to {power(comparison.lead_accuracy)}"


def _note(method: str, comparison: Comparison) -> str:
    if comparison.failed:
        return f"{comparison.failed} failed"
    level, (ours, theirs) = power(comparison.accuracy), comparison.solved
    if ours == theirs:
        return "" if ours else f"neither reached {level}"
    if ours and theirs:
        return f"{method} reached {level} on {runs(ours)}, and the baseline on {theirs}"
    return f"only {method if ours else comparison.baseline} reached {level}"


def table(found: list[Verdict]) -> Table:
    """Return a row for each method and baseline."""
    rows = [
        [
            method,
            family,
            f"to {power(each.accuracy)}, {each.outcome} {each.baseline}",
            _speed_up(each),
            _note(method, each),
        ]
        for method, family, comparisons in found
        for each in comparisons
    ]
    return Table(["method", "problem", "verdict", "its speed-up", "note"], rows)
