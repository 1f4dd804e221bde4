"""What the four problems share: scoring a point, by a loss and a penalty that know nothing of each other."""

import copy
from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.kernels.threads import serial_blas
from tightgap.linear import rounding
from tightgap.linear.design import Design
from tightgap.problems.form import Form
from tightgap.problems.losses import Loss
from tightgap.problems.pinning import Pinning
from tightgap.problems.point import Certificate, Dual, Point

# The share of a value that its rounding may have, before compensated sums are used: during a run,
# and in an answer.
_ROUGH, _FINE = 1e-10, 1e-12


def _certificate(value: float, error: float, bound: float) -> Certificate:
    """Lower the bound by the value's rounding. Zero is always a bound: the dual value at θ = 0."""
    return Certificate(value, max(bound - error, 0.0))


class Problem(Pinning):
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

    @property
    def floor(self) -> float:
        """The gap below which float64 cannot tell objective values apart."""
        return self.loss.floor

    @abstractmethod
    def penalty(self, w: Array) -> float:
        """Return the objective's terms other than the loss."""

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

    def _penalty_at(self, point: Point) -> float:
        if point.penalty is None:
            point.penalty = self.penalty(point.w)
        return point.penalty

    def resume(self, point: Point) -> Point:
        """Adopt a point of the same problem at another strength, with its products."""
        if point.design is not self.design:
            return self.point(self._feasible(self.design.gather(point.design.complete(point.w)[0])))
        theta = None if point.alpha is None else point.theta  # alone, it is no better than r
        offers: Any = {"theta": theta, "alpha": point.alpha, "warm": point.warm}
        return Point(self.design, point.w, residual=point.residual, **offers)

    def _value(self, point: Point, share: float = _ROUGH) -> tuple[float, float]:
        """Return the objective, and a bound on its rounding, which grows when Xw's terms cancel."""
        design, penalty = self.design, self._penalty_at(point)
        loss = self.loss.value(point.residual)
        error = rounding.of_loss((2 * loss) ** 0.5, design.terms(point.w))
        if error > max(share * (loss + penalty), self.floor / 4) and design.is_stored:
            loss, error = self.loss.accurate_value(point), 0.0
        return loss + penalty, error

    def value(self, point: Point) -> float:
        """Return the objective, with the free coefficients at their best."""
        return self._value(point)[0]

    def lower_bound(self, point: Point) -> float:
        """Return the dual value at a feasible point made from what `point` offers."""
        return self._dual_value(self.loss.near(point.dual_residual), point)

    def score(self, point: Point) -> Certificate:
        """Return the point's certificate, computing it once."""
        if point.certificate is None:
            point.certificate = _certificate(*self._value(point), self.lower_bound(point))
        return point.certificate

    def tighten(self, point: Point) -> Certificate:
        """Improve the point's certificate, where rounding is what keeps its gap open."""
        bound, (value, error) = self.score(point).lower_bound, self._value(point, 0.0)
        if error == 0:
            bound = self.lower_bound(point)
        point.certificate = Certificate(value, max(bound, self._pinned_bound(point) - error))
        return point.certificate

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

    def _best_bound(self, point: Point) -> float:
        """Return the best bound that bounded extra work finds for a user's point."""
        points = [point]
        if point.theta is not None:
            points.append(Point(self.design, point.w, residual=point.residual, alpha=point.alpha))
        return max(max(self.lower_bound(each), self._pinned_bound(each)) for each in points)

    def _as_given(
        self,
        point: Point,
        loss: float,
        terms: float,
        coef: Array,
        intercept: Any,
        bound: float = 0.0,
    ) -> tuple[float, float]:
        """As `_value`, from a plain evaluation of the loss. If need be, redo that on the user's data."""
        penalty, error = self._penalty_at(point), rounding.of_loss((2 * loss) ** 0.5, terms)
        if error > min(_FINE * (loss + penalty), loss + penalty - bound):
            loss, error = self.loss.as_given(coef, intercept, accurately=True), 0.0
        return loss + penalty, error

    def settle(self, point: Point, bound: float) -> tuple[Array, Any, float]:
        """Return the coefficients and intercept of a point, and their value on the user's data.

        Its rounding is less than its distance from the lower `bound`.
        """
        (coef, intercept), loss = self.loss.complete(point), self.loss.value(point.residual)
        terms = self.design.terms_as_given(coef, intercept)
        value = self._as_given(point, loss, terms, coef, intercept, bound)[0]
        return *self.form.outward(coef, intercept), value

    def _value_of_answer(self, point: Point, coef: Array, intercept: Any) -> tuple[float, float]:
        """As `_value`, with the free coefficients of `coef`, and this intercept."""
        design = self.design
        full = design.scatter(point.w).copy()
        full[design.free] = coef[design.free]
        if design.span is None or (intercept is None and design.free.size == 0):
            loss, terms = self.loss.value(point.residual), design.terms(point.w)
        else:
            loss = self.loss.as_given(full, intercept, accurately=False)
            terms = design.terms_as_given(full, 0.0 if intercept is None else intercept)
        return self._as_given(point, loss, terms, full, intercept)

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
            return _certificate(*self._value_of_answer(point, *given), self._best_bound(point))

    def answer(self, point: Point) -> dict[str, Any]:
        """Return a point as the keyword arguments of `certify`."""
        coef, intercept = self.form.outward(*self.loss.complete(point))
        offers = {"dual": point.dual, "decomposition": point.decomposition}
        return {"coef": coef, "intercept": intercept, **offers}
