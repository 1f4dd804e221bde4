"""What a run has achieved so far, and whether that is enough."""

import math
import time
from typing import Any

from tightgap.kernels.jit import Array
from tightgap.linear.summation import COMPENSATED, OPTIMISTIC, PLAIN
from tightgap.points import Certificate, Dual, Point
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.base import WORTH_COMPENSATING, Problem
from tightgap.result import Result

_BETWEEN_CHECKS = 4  # the factor by which the gap falls before its rounding is measured again
_WITHIN_REACH = 4  # a gap below this many times the allowed one may still close by chance
_MOST_SKIPPED = 4  # points in a row for which a costly tightening may be skipped
_MOST_IDLE, _MOST_IDLE_WITHIN_REACH = 3, 8  # iterates without progress


class _OperatorLimit:
    """Watches for the gap below which the noise of an inexact operator's products allows no progress."""

    def __init__(self, problem: Problem, tol: float) -> None:
        self.problem, self.tol, self.is_reached = problem, tol, False
        self._attainable, self._next_check, self._n_idle = 0.0, math.inf, 0

    def update(self, point: Point, before: Certificate, after: Certificate) -> None:
        """Record the best certificate before and after an iterate."""
        allowed = self.problem.allowed_gap(after.value, self.tol)
        if before.value - after.value > 0.1 * allowed:
            self._n_idle = 0
        elif after.gap > 0.9 * before.gap:
            if after.gap <= self._next_check:
                self._attainable = self.problem.attainable_gap(point)
                self._next_check = after.gap / _BETWEEN_CHECKS
            self._n_idle += after.gap <= 2 * self._attainable
        is_within_reach = after.gap <= _WITHIN_REACH * allowed
        self.is_reached = self._n_idle >= (
            _MOST_IDLE_WITHIN_REACH if is_within_reach else _MOST_IDLE
        )


class Best:
    """The lowest value and the highest lower bound so far, with the points that gave them."""

    def __init__(self, problem: Problem, tol: float) -> None:
        self.problem, self.tol = problem, tol
        self.value, self.lower_bound = math.inf, -math.inf
        self.primal: Point
        self.dual: Point
        self._operator_limit = _OperatorLimit(problem, tol)
        self._kept_share = 1.0  # the share of the gap that the last tightening left
        self._n_skipped = 0  # points since then that were due for tightening, but had to wait
        self._sums, self._next_check = PLAIN, math.inf
        self._answer: tuple[Array, Any, Certificate] | None = None

    def consider(self, point: Point, n_iter: int, is_last: bool = False) -> None:
        """Certify a point. Tightening can cost a factorisation, so it waits until the gap lags."""
        before = Certificate(self.value, self.lower_bound)
        plain = self._record(point, self.problem.score(point))
        lags = self.gap > 0.5 * before.gap and before.value - self.value < 0.1 * self.gap
        # `is_closed` is not enough to stop here, since the answer's certificate allows for more rounding.
        if self.has_converged():
            return
        is_due = lags or self._kept_share < 0.5
        if is_last or (is_due and not self._can_wait(plain)):
            tightened = self._tighten(point, n_iter, is_last)
            self._kept_share, self._n_skipped = tightened / (plain or 1.0), 0
        elif is_due:
            self._n_skipped += 1
        if self.problem.has_inexact_operator:
            self._operator_limit.update(point, before, Certificate(self.value, self.lower_bound))

    def _can_wait(self, plain_gap: float) -> bool:
        """Say whether to skip a costly tightening, because the last one's gain would not close this gap."""
        if self._n_skipped >= _MOST_SKIPPED:
            return False
        allowed = self.problem.allowed_gap(self.value, self.tol)
        is_far = self._kept_share * plain_gap > _WITHIN_REACH * allowed
        return is_far and self.problem.penalty.is_costly_to_tighten

    def _tighten(self, point: Point, n_iter: int, is_last: bool) -> float:
        """Return the point's tightened gap. Switch to compensated sums once plain ones hold the gap open."""
        problem, allowed = self.problem, self.problem.allowed_gap(self.value, self.tol)
        # An iteration counts as one product with X.
        work = math.inf if is_last else n_iter * problem.design.n_entries
        can_compensate = self._sums is PLAIN and not problem.has_inexact_operator
        is_due = can_compensate and (is_last or problem.score(point).gap <= self._next_check)
        if is_due and self.value - problem.lower_bound(point, OPTIMISTIC) <= allowed:
            self._sums, can_compensate = COMPENSATED, False  # pinning columns may then be needless
        before = self.gap
        gap = self._record(point, problem.tighten(point, self._sums, allowed, work))
        # `allowance` measures the rounding by tightening the point again. Where tightening is costly, that
        # measurement is put off for as long as tightening still halves the gap.
        is_put_off = gap < 0.5 * before and problem.penalty.is_costly_to_tighten
        measures_rounding = is_last or (gap <= self._next_check and not is_put_off)
        if can_compensate and measures_rounding and not self.is_closed:
            self._next_check = gap / _BETWEEN_CHECKS
            if problem.allowance(point, work) > WORTH_COMPENSATING * gap:
                self._sums = COMPENSATED
                return self._record(point, problem.tighten(point, COMPENSATED, allowed, work))
        return gap

    def _record(self, point: Point, certificate: Certificate) -> float:
        value, lower_bound = certificate
        # Between values that differ by rounding alone, the later point is the more accurate.
        # `primal` may be a copy without its dual point, so a point that comes again is known by its w.
        if value <= self.value * (1 + 1e-15) or point.w is self.primal.w:
            self.value, self.primal, self._answer = value, point.without_dual(), None
        if lower_bound > self.lower_bound:
            self.lower_bound, self.dual, self._answer = lower_bound, point, None
        return value - lower_bound

    @property
    def gap(self) -> float:
        return self.value - self.lower_bound

    @property
    def is_closed(self) -> bool:
        return self.gap <= self.problem.allowed_gap(self.value, self.tol) < math.inf

    @property
    def answer(self) -> tuple[Array, Any, Certificate]:
        """The coefficients and intercept to return, and their certificate on the user's data."""
        if self._answer is None:
            bound = self.problem.confirmed_bound(self.dual, self.lower_bound)
            self._answer = self.problem.finalize(self.primal, bound, self.tol)
        return self._answer

    def has_converged(self) -> bool:
        """Say whether the gap is closed for the answer as it is returned, too."""
        if not self.is_closed:
            return False
        problem, (value, lower_bound) = self.problem, self.answer[2]
        gap = value - lower_bound  # a negative one would be a fault of ours, and no convergence
        is_close = gap <= problem.allowed_gap(value, self.tol)
        return gap >= 0 and (is_close or gap <= problem.loss.answer_floor(value))

    def is_done(self) -> bool:
        """Say whether the run has converged, or only the answer's or an operator's rounding is left."""
        if not self.is_closed:
            return self._operator_limit.is_reached
        return self.has_converged() or not 0 <= self.answer[2].gap <= 11 * self.gap

    def result(self, status: str, n_iter: int, began: float, route: tuple[str, ...]) -> Result:
        """Return the best point so far, for a run that began at this `time.perf_counter()`."""
        problem, weights, atoms = self.problem, None, None
        coef, intercept, certificate = self.answer
        if isinstance(problem, AtomicProblem):
            weights, found = problem.decomposition(self.primal)
            atoms = list(found)
        theta = self.dual.dual_residual.vector
        dual = Dual(
            theta.copy() if theta is problem.design.y else theta, self.dual.alpha, self.dual.target
        )
        elapsed = time.perf_counter() - began
        numbers = float(certificate.value), float(certificate.lower_bound)
        return Result(
            coef, intercept, *numbers, status, n_iter, elapsed, weights, atoms, dual, route
        )
