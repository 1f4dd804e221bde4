"""What a run has achieved so far, and whether that is enough."""

import math
import time
from typing import Any

from tightgap.kernels.jit import Array
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.base import Problem
from tightgap.problems.point import Certificate, Dual, Point
from tightgap.result import Result
from tightgap.stopping import has_converged


class Best:
    """The lowest value and the highest lower bound so far, with the points that gave them."""

    def __init__(self, problem: Problem, tol: float) -> None:
        self.problem, self.tol = problem, tol
        self.value, self.lower_bound = math.inf, -math.inf
        self.primal: Point
        self.dual: Point
        self._tightening_helps = False
        self._answer: tuple[Array, Any, float] | None = None

    def consider(self, point: Point, is_last: bool = False) -> None:
        """Tightening can cost a factorisation, so it waits until the gap lags behind the value."""
        gap, value, plain = self.gap, self.value, self._record(point, self.problem.score(point))
        lags = self.gap > 0.5 * gap and value - self.value < 0.1 * self.gap
        if not self.is_closed and (lags or is_last or self._tightening_helps):
            self._tightening_helps = self._record(point, self.problem.tighten(point)) < 0.5 * plain

    def _record(self, point: Point, certificate: Certificate) -> float:
        value, lower_bound = certificate
        # Between values that differ by rounding alone, the later point is the more accurate.
        if value <= self.value * (1 + 1e-15):
            self.value, self.primal, self._answer = value, point, None
        if lower_bound > self.lower_bound:
            self.lower_bound, self.dual, self._answer = lower_bound, point, None
        return value - lower_bound

    @property
    def gap(self) -> float:
        return self.value - self.lower_bound

    @property
    def is_closed(self) -> bool:
        return has_converged(self.value, self.gap, self.tol, self.problem.floor)

    @property
    def answer(self) -> tuple[Array, Any, float]:
        """The coefficients and intercept to return, and their value on the user's data."""
        if self._answer is None:
            self._answer = self.problem.settle(self.primal, self.lower_bound)
        return self._answer

    def has_converged(self) -> bool:
        """Say whether the gap is closed for the answer as it is returned, too."""
        if not self.is_closed:
            return False
        value, loss = self.answer[2], self.problem.loss
        is_close = has_converged(value, value - self.lower_bound, self.tol, loss.floor)
        return is_close or value - self.lower_bound <= loss.answer_floor

    def is_done(self) -> bool:
        """Say whether it has converged, or only the answer's own rounding keeps it from that."""
        return self.has_converged() or (
            self.is_closed and self.answer[2] - self.value > 10 * self.gap
        )

    def result(self, status: str, n_iter: int, began: float) -> Result:
        problem, weights, atoms = self.problem, None, None
        coef, intercept, value = self.answer
        if isinstance(problem, AtomicProblem):
            weights, found = problem.decomposition(self.primal)
            atoms = list(found)
        theta = self.dual.dual_residual.vector
        dual = Dual(
            theta.copy() if theta is problem.design.y else theta, self.dual.alpha, self.dual.pull
        )
        elapsed = time.perf_counter() - began
        numbers = float(value), float(self.lower_bound)
        return Result(coef, intercept, *numbers, status, n_iter, elapsed, weights, atoms, dual)
