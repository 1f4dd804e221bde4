"""A problem is a loss, on a design, plus a penalty. This module certifies its points."""

import copy
from typing import Any, ClassVar, Self

import numpy as np

from tightgap import stopping, validate
from tightgap.kernels.jit import Array
from tightgap.kernels.threads import serial_blas
from tightgap.linear import rounding
from tightgap.linear.checked import discrepancy
from tightgap.linear.summation import COMPENSATED, OPTIMISTIC, PLAIN, Summation
from tightgap.losses.base import Loss
from tightgap.penalties.base import Penalty
from tightgap.points import Certificate, Dual, Point, Residual
from tightgap.problems.pinning import lightness, pinned_bound
from tightgap.problems.shapes import Shapes
from tightgap.problems.valuation import Valuation

_NEARLY_SOLVED = 1e-6  # a relative gap that the allowances of plain sums could explain
_STEPS_FOR_A_START, _STEPS_TO_CERTIFY = 256, 4096  # in the search for multipliers
_WORST_START = 1e12  # zero replaces a start whose objective is over this many times that of zero
_NOISE_GAIN = 4  # by which a method's steps magnify the noise in one product
WORTH_COMPENSATING = 0.1  # the share of a gap that the allowances of plain sums may have


def _certificate(value: float, error: float, bound: float) -> Certificate:
    """Lower the bound by the value's rounding. Zero is always a bound: the dual value at θ = 0."""
    return Certificate(float(value), float(max(bound - error, 0.0)))


def _reported(value: float, error: float, bound: float) -> Certificate:
    """As `_certificate`, for a user's answer.

    If the error exceeds the bound, the excess is added to the value, so that the gap still covers it.
    """
    return _certificate(value + max(error - bound, 0.0), error, bound)


class Problem(Valuation):
    """A `loss` and a `penalty`, with the `shapes` of the user's arrays. Only `certify` is public.

    The public classes validate their arguments and build these three. A problem believes no method: it
    computes every product that a certificate rests on.
    """

    kind: ClassVar[str]
    dtype: Any = np.float64

    def __init__(self, loss: Loss, penalty: Penalty, shapes: Shapes) -> None:
        super().__init__(loss, penalty)
        self.shapes = shapes

    @property
    def l1(self) -> Any:
        """The strength of the ℓ1 or group term."""
        return self.penalty.l1

    @property
    def l2(self) -> Any:
        """The strength of the ridge."""
        return self.penalty.l2

    @property
    def positive(self) -> bool:
        """Whether the penalised coefficients are constrained to w ≥ 0."""
        return self.penalty.positive

    @property
    def strength(self) -> float:
        """The number that `with_strength` replaces."""
        return self.penalty.strength

    def max_strength(self) -> float:
        """Return a strength that holds the penalised coefficients at zero. For blocks it is the least."""
        return self.penalty.max_strength(self.loss.at_zero().correlation)

    def with_parts(self, loss: Loss | None = None, penalty: Penalty | None = None) -> Self:
        """Return the problem with another loss or another penalty, for a method to solve on."""
        other, loss = copy.copy(self), loss or self.loss
        if penalty is None:
            penalty = self.penalty.on(loss.design)
        Valuation.__init__(other, loss, penalty)
        return other

    def with_strength(self, strength: float, l2: float | None = None) -> Self:
        """Return the problem with another strength, sharing the design where possible.

        A block penalty keeps its ridge unless `l2` is given. A TV problem's ridge follows the strength.
        """
        return self.with_parts(penalty=self.penalty.at(strength))

    def lightness(self, size: float) -> Array:
        """Return how lightly each column is penalised beside its norm, for a θ of this norm."""
        return lightness(self.design, self.penalty, size)

    def floor(self, value: float) -> float:
        """Return the gap that counts as closed at any tolerance, at a point of this value."""
        return self.penalty.floor(self.loss, value)

    def allowed_gap(self, value: float, tol: float) -> float:
        """Return the gap at which a point of this value has converged."""
        if tol * value >= self.loss.floor(value):  # a problem's own floor is lower, and costs more
            return tol * value
        return stopping.allowed_gap(value, tol, self.floor(value))

    def point(self, w: Array, residual: Residual | None = None, **offers: Any) -> Point:
        """Wrap a method's coefficients."""
        return Point(self.design, w, residual=residual or self.loss.residual(w), **offers)

    def zero(self) -> Point:
        """Return the origin, whose products are already known."""
        design = self.design
        w = np.zeros((design.p, *design.y.shape[1:]), dtype=self.dtype)
        point = Point(design, w, residual=self.loss.at_zero())
        point.penalty, point.terms, point.n_used = 0.0, 0.0, 0
        return point

    def point_at_infinite_strength(self) -> Point | None:
        """Return the minimiser at an infinite strength, if that is known and is not the origin."""
        return None

    def resume(self, point: Point) -> Point:
        """Adopt a point of the same problem at another strength, with its products."""
        if point.design is not self.design:
            return self.point(self._feasible(self.design.gather(point.design.complete(point.w)[0])))
        theta = None if point.alpha is None else point.theta  # alone, it is no better than r
        offers: Any = {"theta": theta, "alpha": point.alpha}
        learnt: Any = {"warm": point.warm, "fallback": point.fallback}
        return Point(self.design, point.w, residual=point.residual, **offers, **learnt)

    def lower_bound(self, point: Point, sums: Summation = PLAIN) -> float:
        """Return the dual value at a feasible point made from what `point` offers."""
        return self.penalty.lower_bound(self.loss, point, sums)

    def _tight_bound(self, point: Point, sums: Summation, work_done: float = np.inf) -> float:
        """As `lower_bound`, trying the costlier dual points too."""
        pinned = pinned_bound(self.loss, self.penalty, point, sums, work_done)
        return max(self.lower_bound(point, sums), pinned)

    def score(self, point: Point) -> Certificate:
        """Return the point's certificate, computing it once."""
        if point.certificate is None:
            point.certificate = _certificate(*self._value(point), self.lower_bound(point))
        return point.certificate

    def tighten(
        self, point: Point, sums: Summation = PLAIN, enough: float = 0.0, work_done: float = np.inf
    ) -> Certificate:
        """Improve the point's certificate, where rounding is what keeps its gap open.

        Pinning columns is the costly part, so it is skipped once the gap is down to `enough`. The run's
        `work_done`, in multiplications, limits that cost.
        """
        bound, (value, error) = self.score(point).lower_bound, self._value(point, sums)
        if sums is not PLAIN:
            bound = max(bound, self.lower_bound(point, sums) - error)
        if value - bound > enough:
            pinned = pinned_bound(self.loss, self.penalty, point, sums, work_done)
            bound = max(bound, pinned - error)
        point.certificate = Certificate(float(value), float(bound))
        return point.certificate

    def allowance(self, point: Point, work_done: float = np.inf) -> float:
        """Return the part of the point's tightened gap that only allows for rounding."""
        return self._tight_bound(point, OPTIMISTIC, work_done) - self.score(point).lower_bound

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
        curvature = self.loss.curvature_near(self.loss.value(point.residual), 0.0)
        margin = _NOISE_GAIN * curvature * float(np.abs(noise).max() / design.sizes.max())
        dual = self.loss.near(point.dual_residual, PLAIN)
        widened = dual._replace(margin=dual.margin + margin)
        noisy = self.penalty.dual_value(self.loss, widened, point)
        return self.allowance(point) + self.penalty.dual_value(self.loss, dual, point) - noisy

    def confirmed_bound(self, point: Point, bound: float) -> float:
        """Lower a point's bound if an inexact operator's error, measured at that point, requires it."""
        if not self.has_inexact_operator:
            return bound
        return min(bound, self._tight_bound(point, COMPENSATED))

    def _offered(self, dual: Any) -> dict[str, Any]:
        """Validate a user's dual point, and return it as keywords for a Point."""
        if dual is None:
            return {}
        theta, alpha, target = dual if isinstance(dual, Dual) else (dual, None, None)
        offers: dict[str, Any] = {}
        if theta is not None:
            offers["theta"] = self.loss.offered(self.shapes.residual(theta))
        if alpha is not None:
            offers["alpha"] = self.penalty.checked_multipliers(alpha)
        if target is not None:
            shape = self.design.correlation.shape
            offers["target"] = validate.finite("dual", target, shape, self.dtype)
        return offers

    def _feasible(self, w: Array) -> Array:
        return np.maximum(w, 0.0) if self.positive else w

    def admit(self, name: str, coef: Any, dual: Any = None, decomposition: Any = None) -> Point:
        """Validate what a user gives, and make a feasible point of it."""
        if decomposition is not None:
            raise ValueError("decomposition applies only to an AtomicProblem")
        w = self.design.gather(self.shapes.coefficients(name, coef))
        return self.point(self._feasible(w), **self._offered(dual))

    def warm_start(self, coef: Any, dual: Dual | None, decomposition: Any) -> Point:
        """Make a starting point of a user's coefficients, with whatever else of a result fits."""
        shapes = (self.design.n,), (self.penalty.n_multipliers,)
        if dual is not None and tuple(getattr(part, "shape", None) for part in dual[:2]) == shapes:
            return self.admit("start", coef, Dual(dual.theta, dual.alpha))
        point, zero = self.admit("start", coef), self.zero()
        with np.errstate(over="ignore", invalid="ignore"):
            value = self.loss.value(point.residual) + self.penalty.value(point.w)
        if not value <= _WORST_START * self.loss.value(zero.residual):
            return zero
        if point.w.any():
            point.alpha = self.penalty.find_multipliers(self.loss, point, _STEPS_FOR_A_START)
        return point

    def _dual_candidates(self, point: Point) -> list[Point]:
        """Return the points whose lower bounds are worth trying, for a user's point."""
        if point.alpha is None:
            point.alpha = self.penalty.find_multipliers(self.loss, point, _STEPS_TO_CERTIFY)
        if point.theta is None:
            return [point]
        return [point, Point(self.design, point.w, residual=point.residual, alpha=point.alpha)]

    def finalize(self, point: Point, bound: float, tol: float) -> tuple[Array, Any, Certificate]:
        """Return a point's coefficients and intercept, and their certificate on the user's data."""
        answer, loss = self.loss.complete(point), self.loss.value(point.residual)
        value = loss + self._penalty_at(point)
        gap, allowed = value - bound, self.allowed_gap(value, tol)
        room = allowed - gap if gap <= allowed else WORTH_COMPENSATING * gap
        found = self._as_given(point, loss, self.design.terms_as_given(*answer), answer, room)
        return *self.shapes.outward(*answer), _reported(*found, bound)

    def value_at(self, coef: Any, intercept: Any) -> tuple[float, float]:
        """Return the objective at a feasible answer and a bound on its rounding, with no dual point."""
        with serial_blas:
            given = self.shapes.answer(coef, intercept)
            return self._value_of_answer(self.admit("coef", coef), *given, np.inf)

    def rounding_effect(self, coef: Array, value: float) -> float:
        """Bound the change in an answer's objective, if each of its coefficients is rounded twice."""
        share, design = rounding.gamma(2), self.design
        in_loss = self.loss.change(value, share * design.terms_as_given(coef, 0.0))
        return float(in_loss + self.penalty.change(design.gather(coef), share))

    def certify(
        self, coef: Any, intercept: Any = None, *, dual: Any = None, decomposition: Any = None
    ) -> Certificate:
        """Return the objective at any answer, with a proved lower bound on the minimum.

        The answer may come from any library. An infeasible answer is first scaled onto the ball or,
        under `positive`, clipped at zero.

        Parameters
        ----------
        coef : array of shape (p,) or (p, n_tasks)
            The coefficients.
        intercept : float or array of shape (n_tasks,), default=None
            The intercept. None stands for the best intercept.
        dual : array like y, or the `dual` of a Result, default=None
            A dual point, which can tighten the bound. It is not taken on trust.
        decomposition : tuple (weights, atoms), default=None
            For an `AtomicProblem`, atoms that add up to `coef`. They are checked too.

        Returns
        -------
        Certificate
            The objective `value`, the `lower_bound`, and their difference `gap`.

        Examples
        --------
        >>> import tightgap as tg
        >>> problem = tg.LassoProblem(None, [3.0, 0.5], l1=1.0)
        >>> problem.certify([2.0, 0.0]).gap < 1e-9 < problem.certify([1.0, 0.0]).gap
        True
        """
        with serial_blas:
            given = self.shapes.answer(coef, intercept)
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
        coef, intercept = self.shapes.outward(*self.loss.complete(point))
        offers = {"dual": point.dual, "decomposition": point.decomposition}
        return {"coef": coef, "intercept": intercept, **offers}
