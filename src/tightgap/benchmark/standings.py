"""Who is fastest on some instances, by how much, and how surely. docs/benchmark.md has the method."""

from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from tightgap.benchmark.accuracy import ACCURACIES
from tightgap.benchmark.names import base_name
from tightgap.benchmark.results import Results, Timing
from tightgap.caching import cached_property
from tightgap.kernels.jit import Array

# Standard deviations of a logarithm of time, which are relative errors while they are small.
_SINGLE_SHORT, _SINGLE_LONG = 0.2, 0.05  # of a lone timing, below and above a second
_MEDIAN_VARIANCE = np.pi / 2  # over that of a mean
_DEVIATIONS = 2.0  # on each side: about 95 %


class Lead(NamedTuple):
    """The time of the solvers in `over`, divided by another's, as a geometric mean."""

    over: list[str]
    speed_up: float
    interval: tuple[float, float]

    @property
    def is_clear(self) -> bool:
        """Whether the other one is surely faster."""
        return self.interval[0] > 1


def _variance(timing: Timing) -> float:
    """Return the variance of the logarithm of a time, apart from the machine's drift."""
    if timing.n > 1:
        return _MEDIAN_VARIANCE * timing.spread**2 / timing.n
    return (_SINGLE_SHORT if timing.seconds < 1 else _SINGLE_LONG) ** 2


def asked(results: Results, instances: list[str]) -> list[float]:
    """Return the accuracies that the runs were not told to stop short of; at least the loosest."""
    runs = [results.any_run(instance) for instance in instances]
    limit = max(run.column(key, 0.0)[0] for run in runs for key in ("p_obj_tol", "p_obj_accuracy"))
    limit = max(limit, *(run.column("p_obj_absolute", 0.0)[0] / run.scale for run in runs))
    return [accuracy for accuracy in ACCURACIES if accuracy >= limit] or [ACCURACIES[0]]


class Standings:
    """The times of the solvers that apply to some instances: a row per instance and repetition.

    A time is infinite where the accuracy was not reached, and NaN where the solver does not apply.
    """

    def __init__(
        self, results: Results, instances: list[str], accuracy: float, metric: str = "suboptimality"
    ) -> None:
        self.results, self.instances, self.accuracy = results, instances, accuracy
        self.solvers = [s for s in results.solvers if any(results.applies(i, s) for i in instances)]
        self.owners = np.array([i for i in instances for _ in results.repetitions[i]])
        self.times = np.full((self.owners.size, len(self.solvers)), np.nan)
        self.variances = self.times.copy()
        for instance in instances:
            for k, solver in enumerate(self.solvers):
                if results.applies(instance, solver):
                    rows = self.owners == instance
                    own = results.timings(instance, solver, accuracy, metric)
                    self.times[rows, k] = [max(timing.seconds, 1e-7) for timing in own]
                    self.variances[rows, k] = [_variance(timing) for timing in own]

    @classmethod
    def headline(cls, results: Results, instances: list[str]) -> "Standings":
        """Return the standings at 1e-6 or, if nobody was asked for that or got there, at 1e-3."""
        if 1e-6 in asked(results, instances):
            standings = cls(results, instances, 1e-6)
            if np.isfinite(standings.times).any():
                return standings
        return cls(results, instances, 1e-3)

    def own(self, solver: str) -> Array:
        """Return one solver's times."""
        return self.times[:, self.solvers.index(solver)]

    def tally(self, solver: str) -> tuple[int, int]:
        """Return on how many runs a solver got there, and on how many it tried."""
        return int(np.isfinite(self.own(solver)).sum()), int((~np.isnan(self.own(solver))).sum())

    def _clear_wins(self, solver: str, other: str) -> int:
        """Count the runs on which a solver got there and the other did not, by more than a hair.

        It was a hair if the answer came in the second half of the timeout, and the other got within a
        factor of ten.
        """
        limits = [self.results.any_run(i).column("timeout", np.inf)[0] for i in self.owners]
        nearly = Standings(self.results, self.instances, 10 * self.accuracy).own(other)
        is_close = (self.own(solver) > np.divide(limits, 2)) & np.isfinite(nearly)
        return int((np.isfinite(self.own(solver)) & np.isinf(self.own(other)) & ~is_close).sum())

    def surplus(self, solver: str, other: str) -> int:
        """Return on how many more runs a solver clearly got there than another, of those that both tried."""
        return self._clear_wins(solver, other) - self._clear_wins(other, solver)

    def best_error(self, solver: str) -> float:
        """Return the median, over a solver's runs, of the least suboptimality that each reached."""
        runs = [run for i in self.instances for run in self.results.runs[i].get(solver, [])]
        return float(np.median([run.metric("suboptimality").min() for run in runs] or np.inf))

    @cached_property
    def mean_ranks(self) -> dict[str, float]:
        """Each solver's mean rank. Those that never get there share the last places."""
        ranks = np.nanmean(rankdata(self.times, axis=1, nan_policy="omit"), axis=0)
        return dict(zip(self.solvers, ranks, strict=True))

    def lead(self, solver: str, rivals: list[str]) -> Lead | None:
        """Compare a solver with the fastest of its rivals on each run, where both got there.

        Each instance counts the same. Its variance is that of the timings or, if it is larger,
        that which its repetitions show.
        """
        k = self.solvers.index(solver)
        columns = np.array(list(map(self.solvers.index, rivals)), int)
        theirs = np.nan_to_num(self.times[:, columns], nan=np.inf, posinf=np.inf)
        rows = np.flatnonzero(np.isfinite(theirs).any(axis=1) & np.isfinite(self.times[:, k]))
        if rows.size == 0:
            return None
        fastest = columns[theirs[rows].argmin(axis=1)]
        logs = np.log(self.times[rows, fastest] / self.times[rows, k])
        drift = self.results.drift
        noise = self.variances[rows, fastest] + self.variances[rows, k] + 2 * drift.of_a_run**2
        means, variances = [], []
        for instance in np.unique(self.owners[rows]):
            own = self.owners[rows] == instance
            shown = logs[own].var(ddof=1) if own.sum() > 1 else 0.0
            means.append(logs[own].mean())
            variances.append(max(noise[own].mean(), shown) / own.sum())
        reach = _DEVIATIONS * np.sqrt(np.mean(variances) / len(means) + drift.of_a_ratio**2)
        low, middle, high = np.exp(np.mean(means) + np.array([-reach, 0, reach])).tolist()
        return Lead([self.solvers[j] for j in np.unique(fastest)], middle, (low, high))

    def lead_over_libraries(self, solver: str) -> Lead | None:
        """Compare a solver with the fastest outside library, other than itself, on each run."""
        libraries = filter(self.results.is_library, self.solvers)
        return self.lead(solver, [s for s in libraries if base_name(s) != base_name(solver)])

    @cached_property
    def order(self) -> list[str]:
        """The solvers by their share of runs missed, then by their speed beside the fastest."""

        def badness(solver: str) -> tuple[float, float, float]:
            solved, tried = self.tally(solver)
            lead = self.lead(solver, self.solvers)
            if lead is not None:
                return 1 - solved / tried, -lead.speed_up, 0.0
            return 1.0, 0.0, self.best_error(solver)

        return sorted(self.solvers, key=badness)

    @cached_property
    def widest(self) -> str:
        """The first solver among those that got there on the most runs."""
        return max(self.order, key=lambda solver: self.tally(solver)[0])

    def _keeps_up(self, solver: str, ahead: str) -> bool:
        """Say whether a solver got there on some run, and on all that it tried and the other did."""
        missed = np.isinf(self.own(solver)) & np.isfinite(self.own(ahead))
        return self.tally(solver)[0] > 0 and not missed.any()

    def _beats(self, solver: str, other: str) -> bool:
        return (lead := self.lead(solver, [other])) is not None and lead.is_clear

    def _ties(self, solver: str, ahead: str, left: list[str]) -> bool:
        """Two solvers that never met tie, unless a third one beats the second."""
        met = self.lead(ahead, [solver]) is not None
        is_beaten = any(self._beats(other, solver) for other in ([ahead] if met else left))
        return self._keeps_up(solver, ahead) and not is_beaten

    @cached_property
    def places(self) -> list[list[str]]:
        """The solvers that got there, best first, each with those that it does not clearly beat."""
        left, places = [solver for solver in self.order if self.tally(solver)[0]], []
        while left:
            ahead, *others = left
            places.append([ahead, *(s for s in others if self._ties(s, ahead, left))])
            left = [solver for solver in others if solver not in places[-1]]
        return places

    @cached_property
    def margin(self) -> Lead | None:
        """The first solver's lead over the next fastest, among those that keep up if any do."""
        first, *others = self.order
        for rivals in ([solver for solver in others if self._keeps_up(solver, first)], others):
            if leads := [lead for solver in rivals if (lead := self.lead(first, [solver]))]:
                return min(leads, key=lambda lead: lead.speed_up)
        return None


def most_telling_first(results: Results) -> list[str]:
    """Return the instances by family, but for the one with the most distinct places."""

    def distinctions(instance: str) -> tuple[int, float]:
        standings = Standings.headline(results, [instance])
        return len(standings.places), float(np.nanmin(standings.times))

    instances = [instance for group in results.families.values() for instance in group]
    first = max(instances, key=distinctions)
    return [first, *(instance for instance in instances if instance != first)]
