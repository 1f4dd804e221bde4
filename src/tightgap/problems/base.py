"""What the four problems share: scoring a point, by a loss and a penalty that know nothing of each other."""

import copy
from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np

from tightgap import stopping, validate
from tightgap.kernels.jit import Array
from tightgap.kernels.threads import serial_blas
from tightgap.linear.checked import discrepancy
from tightgap.linear.design import Design
from tightgap.linear.summation import COMPENSATED, OPTIMISTIC, PLAIN, Summation
from tightgap.problems.form import Form
from tightgap.problems.losses import Loss
from tightgap.problems.pinning import Pinning
from tightgap.problems.point import Certificate, Dual, Point
from tightgap.problems.valuation import Valuation

_NEARLY_SOLVED = 1e-6  # a relative gap that the allowances of plain sums could explain
_NOISE_GAIN = 4  # by which a method's steps magnify the noise in one product
WORTH_COMPENSATING = 0.1  # the share of a gap that the allowances of plain sums may have


def _certificate(value: float, error: float, bound: float) -> Certificate:
    """Lower the bound by the value's rounding. Zero is always a bound: the dual value at θ = 0."""
    return Certificate(value, max(bound - error, 0.0))


def _reported(value: float, error: float, bound: float) -> Certificate:
    """As `_certificate`, for a user's answer.

    If the error exceeds the bound, the excess is added to the value, so that the gap still covers it.
    """
    return _certificate(value + max(error - bound, 0.0), error, bound)


class Problem(Valuation, Pinning):
    """A loss with a penalty or a constraint. Only `certify` is public."""

    kind: ClassVar[str]
    form: Form
    positive = False

    def _set_design(self, design: Design, loss: type[Loss]) -> None:
        self.design, self.loss = design, loss(design)

    def with_loss(self, loss: Loss) -> Self:
        """Return the same penalty with another loss, for a method to solve on."""
        other = copy.copy(self)
        other.design, other.loss = loss.design, loss
        return other

    def floor(self, value: float) -> float:
        """Return the gap that counts as closed at any tolerance, at a point of this value."""
        return self.loss.floor(value)

    def allowed_gap(self, value: float, tol: float) -> float:
        """Return the gap at which a point of this value has converged."""
        if tol * value >= self.loss.floor(value):  # a problem's own floor is lower, and costs more
            return tol * value
        return stopping.allowed_gap(value, tol, self.floor(value))

    @abstractmethod
    def _set_strength(self, strength: float) -> None:
        """Change the penalty or radius that `path` varies."""

    def with_strength(self, strength: float) -> Self:
        """Return the problem with another strength, sharing the design where possible."""
        other = copy.copy(self)
        other._set_strength(strength)
        return other

    def point(self, w: Array, **offers: Any) -> Point:
        """Wrap a method's coefficients."""
        if "residual" not in offers:
            offers["residual"] = self.loss.residual(w)
        return Point(self.design, w, **offers)

    def zero(self) -> Point:
        """Return the origin, whose products are already known."""
        design = self.design
        w = np.zeros((design.p, *design.y.shape[1:]), dtype=self.dtype)
        point = Point(design, w, residual=self.loss.at_zero())
        point.penalty = 0.0
        return point

    def resume(self, point: Point) -> Point:
        """Adopt a point of the same problem at another strength, with its products."""
        if point.design is not self.design:
            return self.point(self._feasible(self.design.gather(point.design.complete(point.w)[0])))
        theta = None if point.alpha is None else point.theta  # alone, it is no better than r
        offers: Any = {"theta": theta, "alpha": point.alpha, "warm": point.warm}
        return Point(self.design, point.w, residual=point.residual, **offers)

    def lower_bound(self, point: Point, sums: Summation = PLAIN) -> float:
        """Return the dual value at a feasible point made from what `point` offers."""
        return self._dual_value(self.loss.near(point.dual_residual, sums), point)

    def _tight_bound(self, point: Point, sums: Summation) -> float:
        """As `lower_bound`, trying the costlier dual points too."""
        return max(self.lower_bound(point, sums), self._pinned_bound(point, sums))

    def score(self, point: Point) -> Certificate:
        """Return the point's certificate, computing it once."""
        if point.certificate is None:
            point.certificate = _certificate(*self._value(point), self.lower_bound(point))
        return point.certificate

    def tighten(self, point: Point, sums: Summation = PLAIN, enough: float = 0.0) -> Certificate:
        """Improve the point's certificate, where rounding is what keeps its gap open.

        Pinning columns is the costly part, so it is skipped once the gap is down to `enough`.
        """
        bound, (value, error) = self.score(point).lower_bound, self._value(point, sums)
        if sums is not PLAIN:
            bound = max(bound, self.lower_bound(point, sums) - error)
        if value - bound > enough:
            bound = max(bound, self._pinned_bound(point, sums) - error)
        point.certificate = Certificate(value, bound)
        return point.certificate

    def allowance(self, point: Point) -> float:
        """Return the part of the point's tightened gap that only allows for rounding."""
        return self._tight_bound(point, OPTIMISTIC) - self.score(point).lower_bound

    def is_solved_by(self, point: Point) -> bool:
        """Say whether the point's gap is only rounding, so that no method could improve on it."""
        value, lower_bound = self.score(point)
        if value - lower_bound > _NEARLY_SOLVED * value + self.loss.floor(value):
            return False
        return value - lower_bound - self.allowance(point) <= self.floor(value)

    def attainable_gap(self, point: Point) -> float:
        """Estimate the least gap near a point, for an operator that is less accurate than float64.

        The noise in Xw reaches every correlation, and no method can tell that noise from a violation.
        """
        design, matrix = self.design, self.design.matrix
        noise = design.rmatvec(discrepancy(matrix.matvec, design.scatter(point.w))[1])
        margin = _NOISE_GAIN * self.loss.curvature * float(np.abs(noise).max() / design.sizes.max())
        dual = self.loss.near(point.dual_residual, PLAIN)
        noisy = self._dual_value(dual._replace(margin=dual.margin + margin), point)
        return self.allowance(point) + self._dual_value(dual, point) - noisy

    def confirmed_bound(self, point: Point, bound: float) -> float:
        """Lower a point's bound if an inexact operator's error, measured at that point, requires it."""
        if not self.has_inexact_operator:
            return bound
        return min(bound, self._tight_bound(point, COMPENSATED))

    def _offered(self, dual: Any) -> dict[str, Any]:
        """Validate a user's dual point, and return it as keywords for a Point."""
        if dual is None:
            return {}
        theta, alpha, pull = dual if isinstance(dual, Dual) else (dual, None, None)
        offers: dict[str, Any] = {}
        if theta is not None:
            offers["theta"] = self.loss.offered(self.form.residual(theta))
        if alpha is not None:
            offers["alpha"] = self._multipliers(alpha)
        if pull is not None:
            offers["pull"] = validate.finite(
                "dual", pull, self.design.correlation.shape, self.dtype
            )
        return offers

    def _multipliers(self, alpha: Any) -> Array:
        raise ValueError("dual holds multipliers, which only a TVProblem has")

    def _feasible(self, w: Array) -> Array:
        return np.maximum(w, 0.0) if self.positive else w

    def admit(self, name: str, coef: Any, dual: Any = None, decomposition: Any = None) -> Point:
        """Validate what a user gives, and make a feasible point of it."""
        if decomposition is not None:
            raise ValueError("decomposition applies only to an AtomicProblem")
        w = self.design.gather(self.form.coefficients(name, coef))
        return self.point(self._feasible(w), **self._offered(dual))

    def warm_start(self, coef: Any, dual: Dual | None, decomposition: Any) -> Point:
        """Make a starting point of a user's coefficients, with whatever else of a result fits."""
        return self.admit("start", coef)

    def _dual_candidates(self, point: Point) -> list[Point]:
        """Return the points whose lower bounds are worth trying, for a user's point."""
        if point.theta is None:
            return [point]
        return [point, Point(self.design, point.w, residual=point.residual, alpha=point.alpha)]

    def settle(self, point: Point, bound: float, tol: float) -> tuple[Array, Any, Certificate]:
        """Return a point's coefficients and intercept, and their certificate on the user's data."""
        answer, loss = self.loss.complete(point), self.loss.value(point.residual)
        value = loss + self._penalty_at(point)
        gap, allowed = value - bound, self.allowed_gap(value, tol)
        room = allowed - gap if gap <= allowed else WORTH_COMPENSATING * gap
        found = self._as_given(point, loss, self.design.terms_as_given(*answer), answer, room)
        return *self.form.outward(*answer), _reported(*found, bound)

    def value_at(self, coef: Any, intercept: Any) -> tuple[float, float]:
        """Return the objective at a feasible answer and a bound on its rounding, with no dual point."""
        with serial_blas:
            given = self.form.answer(coef, intercept)
            return self._value_of_answer(self.admit("coef", coef), *given, np.inf)

    def certify(
        self, coef: Any, intercept: Any = None, *, dual: Any = None, decomposition: Any = None
    ) -> Certificate:
        """Return the objective `value` at any answer, a `lower_bound` on the minimum, and the `gap`.

        `intercept=None` stands for the best intercept. An infeasible answer is first scaled onto
        the ball or, under `positive`, clipped at zero. `dual` (a result's, or a vector like the
        residual) and `decomposition` (a pair of weights and atoms) can tighten the certificate.
        Neither is taken on trust.
        """
        with serial_blas:
            given = self.form.answer(coef, intercept)
            point = self.admit("coef", coef, dual, decomposition)
            bounds = {each: self._tight_bound(each, PLAIN) for each in self._dual_candidates(point)}
            best = max(bounds, key=bounds.__getitem__)
            bound, value = self.confirmed_bound(best, bounds[best]), self.value(point)
            allowed = max(WORTH_COMPENSATING * (value - bound), self.floor(value))
            if value - bound > allowed and self._tight_bound(best, OPTIMISTIC) - bound > allowed:
                bound = max(bound, self._tight_bound(best, COMPENSATED))
            return _reported(*self._value_of_answer(point, *given, allowed), bound)

    def answer(self, point: Point) -> dict[str, Any]:
        """Return a point as the keyword arguments of `certify`."""
        coef, intercept = self.form.outward(*self.loss.complete(point))
        offers = {"dual": point.dual, "decomposition": point.decomposition}
        return {"coef": coef, "intercept": intercept, **offers}
