"""The objective at a point or at a user's answer, with a bound on its rounding.

Plain sums come first. Compensated sums replace them where Xw's terms cancel, or where the bound on
plain sums is too wide.
"""

from typing import Any

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.linear import rounding
from tightgap.linear.summation import COMPENSATED, PLAIN, Summation
from tightgap.losses.base import Loss
from tightgap.penalties.base import Penalty
from tightgap.points import Point

# The share of a value that its typical rounding may have, before compensated sums are used: during a
# run, and in an answer.
_ROUGH, _FINE = 1e-10, 1e-12


class Valuation:
    """A loss and a penalty, whose sum it evaluates. `Problem` adds the lower bounds."""

    def __init__(self, loss: Loss, penalty: Penalty) -> None:
        self.loss, self.penalty, self.design = loss, penalty, loss.design

    @property
    def has_inexact_operator(self) -> bool:
        """Whether X is an operator that is less accurate than float64.

        The operator's error is first estimated on random vectors. Every bound that a user gets has
        that error measured again, on the dual point itself.
        """
        return self.design.matrix.error > 0

    def _penalty_at(self, point: Point) -> float:
        if point.penalty is None:
            point.penalty = self.penalty.value(point.w)
        return point.penalty

    def _terms_at(self, point: Point) -> float:
        if point.terms is None:
            point.terms = self.design.terms(point.w)
        return point.terms

    def _n_used_at(self, point: Point) -> int:
        if point.n_used is None:  # numpy counts booleans several times as fast as floats
            point.n_used = int(np.count_nonzero(point.w != 0))
        return point.n_used

    def plain_error(self, loss: Any, penalty: Any, terms: Any, n_used: int) -> Any:
        """Bound the rounding of loss + penalty by plain sums, at a point or at each point of a batch.

        Xw uses `n_used` coefficients, and `terms` is Σ ‖x_j‖ |w_j|.
        """
        design, norm = self.design, (2 * loss) ** 0.5
        distance = design.residual_error(
            n_used + design.free.size, terms, self.loss.target_norm, norm
        )
        error = self.loss.change(loss, distance)
        error += (rounding.of_sum(design.y.nbytes // 8) + self.loss.term_error) * loss
        return error + rounding.of_sum(sum(self.penalty.rounding_counts())) * penalty

    def _with_plain_error(self, point: Point, loss: float, terms: float) -> tuple[float, float]:
        """Return the objective for a loss that plain sums gave, and a bound on its rounding."""
        if loss == np.inf:  # Poisson's means can be beyond float64
            return loss, 0.0
        penalty = self._penalty_at(point)
        error = self.plain_error(loss, penalty, terms, self._n_used_at(point))
        return loss + penalty, error + self.penalty.cancellation(point.w, penalty)

    def _with_accurate_error(
        self, point: Point, loss: float, residual_error: float
    ) -> tuple[float, float]:
        """As `_with_plain_error`, for a loss that compensated sums gave."""
        if not loss < np.inf:
            return np.inf, 0.0
        penalty = self.penalty.value(point.w, COMPENSATED)
        (in_a_block, count) = self.penalty.rounding_counts()
        error = self.loss.change(loss, residual_error)
        error += (COMPENSATED.error(self.design.y.size) + self.loss.term_error) * loss
        error += (COMPENSATED.error(count) + rounding.gamma(in_a_block)) * penalty
        return loss + penalty, error + self.penalty.cancellation(point.w, penalty)

    def _is_cancelling(self, point: Point, loss: float, terms: float, share: float) -> bool:
        """Say whether Xw's terms cancel so much that plain sums may miss that share of the value."""
        error = rounding.typical_of_loss((2 * loss) ** 0.5, terms)
        return error > share * (loss + self._penalty_at(point))

    def _value(self, point: Point, sums: Summation = PLAIN) -> tuple[float, float]:
        """Return the objective, and a bound on its rounding."""
        design, loss = self.design, self.loss.value(point.residual)
        terms = self._terms_at(point)
        is_cancelling = design.is_stored and self._is_cancelling(point, loss, terms, _ROUGH)
        if sums is COMPENSATED or is_cancelling:
            error = (
                design.matrix.residual_error(design.scatter(point.w), terms) + design.data.y_error
            )
            return self._with_accurate_error(point, self.loss.accurate_value(point), error)
        return self._with_plain_error(point, loss, terms)

    def value(self, point: Point) -> float:
        """Return the objective, with the free coefficients at their best."""
        return self._value(point)[0]

    def _as_given(
        self, point: Point, loss: float, terms: float, answer: tuple[Array, Any], allowed: float
    ) -> tuple[float, float]:
        """As `_value`, for an answer's coefficients and intercept, whose loss plain sums gave.

        The loss is evaluated again on the user's data, if the error bound is above `allowed`.
        """
        value, error = self._with_plain_error(point, loss, terms)
        is_cancelling = self.design.is_stored and self._is_cancelling(point, loss, terms, _FINE)
        if error <= allowed and not (is_cancelling or self.has_inexact_operator):
            return value, error
        coef, intercept = answer
        error = self.design.error_as_given(coef, 0.0 if intercept is None else intercept)
        loss = self.loss.as_given(coef, intercept, accurately=True)
        return self._with_accurate_error(point, loss, error)

    def _value_of_answer(
        self, point: Point, coef: Array, intercept: Any, allowed: float
    ) -> tuple[float, float]:
        """As `_as_given`, with the free coefficients of `coef`, and this intercept."""
        design = self.design
        full = design.scatter(point.w).copy()
        full[design.free] = coef[design.free]
        if design.span is None or (intercept is None and design.free.size == 0):
            loss, terms = self.loss.value(point.residual), self._terms_at(point)
        else:
            loss = self.loss.as_given(full, intercept, accurately=False)
            terms = design.terms_as_given(full, 0.0 if intercept is None else intercept)
        return self._as_given(point, loss, terms, (full, intercept), allowed)
