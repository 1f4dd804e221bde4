"""What the four problems share: scoring a point, and the dual of the least-squares term."""

import copy
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np

from tightgap import validate
from tightgap.kernels.jit import EPS, Array
from tightgap.kernels.products import inner
from tightgap.kernels.proximal import excess
from tightgap.kernels.threads import serial_blas
from tightgap.linear.design import Design
from tightgap.problems.point import Certificate, Dual, Point, Residual


class DualLine:
    """The dual objective along the multiples s·θ of a vector: s⟨θ, y⟩ - ½s²‖θ‖² - (penalty's part).

    Each value is lowered by an allowance for its own rounding errors.
    """

    def __init__(self, along_y: float, squared: float, y_squared: float) -> None:
        self.along_y, self.squared = along_y, squared
        self.rounding = 16 * EPS * squared**0.5 * y_squared**0.5

    @classmethod
    def through(cls, design: Design, theta: Array) -> Self:
        """Return the line through a vector that is orthogonal to the free directions."""
        return cls(inner(theta, design.y), inner(theta, theta), design.y_squared)

    def best(self, limit: float, cost: float = 0.0, curvature: float = 0.0) -> float:
        """Maximise over 0 ≤ s ≤ limit, where the penalty's part is s · cost + ½s² · curvature."""
        slope = self.along_y - cost - self.rounding
        if not (slope > 0 and 0 < (curvature := curvature + self.squared) < np.inf):
            return 0.0
        s = min(slope / curvature, limit)
        return s * (slope - 0.5 * s * curvature)

    def elastic_net(self, norms: Array, thresholds: Array, l2: float, limit: float = 1.0) -> float:
        """Bound the problem with the penalty Σ thresholds[g] ‖w_g‖ + ½ l2 ‖w‖².

        `norms` are the blocks' correlations. Scaling θ until none passes its threshold is always
        feasible. With l2 > 0 so is any s ≤ 1, at a price of at most s² Σ (norm - threshold)₊² / 2·l2.
        `limit` caps the scale.
        """
        ratio, squares = excess(norms, thresholds)
        bound = self.best(min(limit, 1.0 / ratio))
        return max(bound, self.best(limit, curvature=squares / l2)) if l2 > 0 else bound


class Problem(ABC):
    """A least-squares problem with a penalty or a constraint. Only `certify` is public."""

    kind: ClassVar[str]
    design: Design
    dtype: Any = np.float64

    @abstractmethod
    def penalty(self, w: Array) -> float:
        """Return the objective's terms other than the loss."""

    @abstractmethod
    def lower_bound(self, point: Point) -> float:
        """Return the dual value at a feasible point made from what `point` offers."""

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
        return Point(self.design, w, **offers)

    def zero(self) -> Point:
        """Return the origin, whose products are already known."""
        design = self.design
        w = np.zeros((design.p, *design.y.shape[1:]), dtype=self.dtype)
        return Point(design, w, residual=Residual(design, design.y))

    def resume(self, point: Point) -> Point:
        """Adopt a point of the same problem at another strength, with its products."""
        if point.design is not self.design:
            return self.admit("start", point.design.complete(point.w)[0])
        theta = None if point.alpha is None else point.theta  # alone, it is no better than r
        offers = {"theta": theta, "alpha": point.alpha, "warm": point.warm}
        return Point(self.design, point.w, residual=point.residual, **offers)

    def value(self, point: Point) -> float:
        """Return the objective."""
        residual = point.residual.vector
        return 0.5 * inner(residual, residual) + self.penalty(point.w)

    def score(self, point: Point) -> Certificate:
        """Return the point's certificate, computing it once."""
        if point.certificate is None:
            point.certificate = self._certificate(point, self.value(point), self.lower_bound(point))
        return point.certificate

    def _certificate(self, point: Point, value: float, bound: float) -> Certificate:
        """Lower the bound by the rounding of `value`, which grows when the terms of Xw cancel.

        Zero is always a bound: it is the dual value at θ = 0.
        """
        design = self.design
        terms = inner(np.abs(point.w), design.column_sizes)
        if design.span is not None and value - bound < 1e-9 * value and terms:  # as when projected
            terms += float(np.linalg.norm(design.matrix.matvec(design.scatter(point.w))))
        return Certificate(value, max(bound - 4 * EPS * value**0.5 * terms, 0.0))

    def _coefficients(self, name: str, coef: Any) -> Array:
        return validate.finite(
            name, coef, (self.design.n_all, *self.design.y.shape[1:]), self.dtype
        )

    def _offered(self, dual: Any) -> dict[str, Any]:
        """Validate a user's dual point, and return it as keywords for a Point."""
        if dual is None:
            return {}
        theta, alpha = dual if isinstance(dual, Dual) else (dual, None)
        offers: dict[str, Any] = {}
        if theta is not None:
            theta = validate.finite("dual", theta, self.design.y.shape, self.dtype)
            offers["theta"] = Residual(self.design, self.design.project(theta))
        if alpha is not None:
            offers["alpha"] = self._multipliers(alpha)
        return offers

    def _multipliers(self, alpha: Any) -> Array:
        raise ValueError("dual holds multipliers, which only a TVProblem has")

    def _feasible(self, w: Array) -> Array:
        return w

    def admit(self, name: str, coef: Any, dual: Any = None, decomposition: Any = None) -> Point:
        """Validate what a user gives, and make a feasible point of it."""
        if decomposition is not None:
            raise ValueError("decomposition applies only to an AtomicProblem")
        w = self.design.gather(self._coefficients(name, coef))
        return self.point(self._feasible(w), **self._offered(dual))

    def warm_start(self, coef: Any, dual: Dual | None, decomposition: Any) -> Point:
        """Make a starting point of a user's coefficients, with whatever else of a result fits."""
        return self.admit("start", coef)

    def _best_bound(self, point: Point) -> float:
        """Return the best bound that bounded extra work finds for a user's point."""
        bound = self.lower_bound(point)
        if point.theta is not None:
            plain = Point(self.design, point.w, residual=point.residual, alpha=point.alpha)
            bound = max(bound, self.lower_bound(plain))
        return bound

    def _value_as_given(self, point: Point, coef: Any, intercept: Any) -> float:
        design = self.design
        if design.span is None or (intercept is None and design.free.size == 0):
            return self.value(point)
        full = design.scatter(point.w).copy()
        full[design.free] = self._coefficients("coef", coef)[design.free]
        return design.loss(full, intercept) + self.penalty(point.w)

    def certify(
        self, coef: Any, intercept: Any = None, *, dual: Any = None, decomposition: Any = None
    ) -> Certificate:
        """Return the objective `value` at any answer, a `lower_bound` on the minimum, and the `gap`.

        `intercept=None` stands for the best intercept. An infeasible answer is first scaled onto
        the ball or, under `positive`, clipped at zero. `dual` (a result's, or a vector like the
        residual) and `decomposition` (a pair of weights and atoms) can tighten the certificate.
        Neither is taken on trust.
        """
        if intercept is not None:
            intercept = validate.finite("intercept", intercept)
            if intercept.shape not in ((), self.design.y.shape[1:]):
                raise ValueError(f"intercept must be one number per task, got {intercept.shape}")
            if intercept.any() and not self.design.fit_intercept:
                raise ValueError("intercept must be zero or None, since the problem fits none")
            intercept = np.broadcast_to(intercept, self.design.y.shape[1:])
        with serial_blas:
            point = self.admit("coef", coef, dual, decomposition)
            value = self._value_as_given(point, coef, intercept)
            return self._certificate(point, value, self._best_bound(point))

    def answer(self, point: Point) -> dict[str, Any]:
        """Return a point as the keyword arguments of `certify`."""
        coef, intercept = self.design.complete(point.w)
        offers = {"dual": point.dual, "decomposition": point.decomposition}
        return {"coef": coef, "intercept": intercept, **offers}
