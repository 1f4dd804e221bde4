"""Σ log(1 + exp(-y (Xw + b))). docs/certificates.md derives its dual point.

The free directions cannot be projected out, so Newton's method fits them at each point. The design's
y is ±½, which makes its first product the gradient at zero.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from tightgap.kernels import logistic
from tightgap.kernels.jit import EPS, Array
from tightgap.kernels.products import inner
from tightgap.linear import rounding
from tightgap.linear.data import Data
from tightgap.linear.design import Design
from tightgap.linear.span import Span
from tightgap.problems.dual import DualPoint, Line
from tightgap.problems.losses.base import Loss
from tightgap.problems.losses.margins import Margins, Rows
from tightgap.problems.point import Point, Residual

_LEAST_ERROR = 1e-300  # of an offered dual point
_SEPARATED = 0.1  # a `correction` that even the best fit leaves. Under 1 proves that there is one.
_SHOWN_LABELS = 5


class Fit(Residual):
    """The residual θ = √weight · y · q, with the `margins` that it comes from."""

    __slots__ = ("_compute", "_margins", "_rows")

    def __init__(self, design: Design, rows: Rows, margins: Callable[[], Margins]) -> None:
        super().__init__(design, np.empty(0))
        self._rows, self._compute = rows, margins
        self._margins: Margins | None = None

    @property
    def margins(self) -> Margins:
        """They are computed on first use."""
        if self._margins is None:
            self._margins = self._compute()
        return self._margins

    @property
    def vector(self) -> Array:
        if self._vector is None:
            self._vector = self._rows.signed_roots * self.margins.errors
        return self._vector


def margins_of(residual: Residual) -> Margins:
    """Return those of a residual of this loss."""
    assert isinstance(residual, Fit)
    return residual.margins


class Entropy(Line):
    """Σ weight · H(s·q), at the largest multiple s ≤ 1 that is allowed."""

    def __init__(self, errors: Array, weights: Array, shrinkage: float) -> None:
        self.errors, self.weights, self.shrinkage = errors, weights, shrinkage

    def best(self, limit: float, cost: float = 0.0) -> float:
        if not self.shrinkage < 1:
            return 0.0
        s = min(limit, 1.0)
        total, mass = (
            logistic.entropy(self.errors, self.weights, s),
            inner(self.errors, self.weights),
        )
        allowance = rounding.of_entropy(self.errors.size, total, s * mass)
        return max((1 - self.shrinkage) * total - allowance - s * cost, 0.0)

    def _with_excess(self, ratio: float, squares: float, l2: float, limit: float) -> float:
        bound = self.best(min(limit, 1 / ratio))
        return max(bound, self.best(limit, 0.5 * limit * squares / l2)) if l2 > 0 else bound


class Logistic(Loss):
    """`span` holds the free directions, which a restricted design may have lost."""

    curvature = 0.25

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.rows, self.span = Rows(2 * design.data.y, design.data.ones), design.span
        self.basis = None if self.span is None else self.span.basis
        self._floor = rounding.logistic_floor(design.n, float(self.rows.weights.sum()))
        # With an intercept alone, θ at zero is the design's y, and its best margin is the log odds.
        self._starts_at_y = design.free.size == 0
        if self._starts_at_y:
            totals = np.bincount(self.rows.signs > 0, self.rows.weights)
            odds = np.log(totals[1] / totals[0]) if design.fit_intercept else 0.0
            self.null = self.rows.at(odds * self.rows.signs)
        else:
            assert self.span is not None
            self.null = self._fitted_alone(self.span, "the unpenalised columns of X")

    @classmethod
    def prepared(cls, data: Data) -> Data:
        y = data.y
        if y.ndim != 1 or np.iscomplexobj(y):
            raise ValueError("y must be one real label per row, with loss='logistic'")
        is_first = y == 1
        if not ((is_first | (y == 0)).all() or (is_first | (y == -1)).all()):
            labels = np.unique(y)
            shown = ", ".join(f"{label:g}" for label in labels[:_SHOWN_LABELS])
            raise ValueError(
                f"y must hold the labels -1 and 1, or 0 and 1, with loss='logistic', got {shown}"
                f"{', …' * (labels.size > _SHOWN_LABELS)}. The classifiers take any two labels"
            )
        counted = is_first if data.scale is None else is_first[data.scale > 0]
        if counted.all() or not counted.any():
            where = "" if counted.size == y.size else " among the rows of non-zero sample_weight"
            raise ValueError(f"y must hold both classes, got only one class{where}")
        return data._replace(y=is_first - 0.5)

    def _fitted_alone(self, span: Span, what: str) -> Margins:
        margins = self.rows.fitted(np.zeros(self.design.n), span.basis)
        theta = self.rows.signed_roots * margins.errors
        unit = rounding.unit(theta.size)
        defect = float(np.linalg.norm(theta @ span.basis) + unit * np.linalg.norm(theta))
        errors = margins.errors * (self.rows.weights > 0)
        if (
            span.basis.size
            and self.rows.correction(errors, span.basis, defect, unit)[0] > _SEPARATED
        ):
            raise ValueError(
                f"{what} separate the classes of y, wholly or in part, so the logistic loss has no "
                "minimum: their coefficients would grow for ever. Penalise them, with l1 or l2"
            )
        return margins

    def require_minimum(self, span: Span, what: str) -> None:
        self._fitted_alone(span, what)

    @property
    def floor(self) -> float:
        return self._floor

    def _fit(self, m: Callable[[], Array]) -> Fit:
        return Fit(self.design, self.rows, lambda: self.rows.fitted(m(), self.basis))

    def residual(self, w: Array, guess: Margins | None = None) -> Fit:
        """A `guess` of the margins, from a nearby point, shortens the fit of the free directions."""
        rows, basis, design, start = self.rows, self.basis, self.design, (guess or self.null).m

        def margins() -> Array:
            image = design.matvec(w)
            if basis is not None:
                image = image + np.dot(basis, (rows.signed_roots * start) @ basis)
            return rows.inverse * image

        return self._fit(margins)

    def at_zero(self) -> Fit:
        fit = Fit(self.design, self.rows, lambda: self.null)
        if self._starts_at_y:
            fit._vector, fit._correlation = self.design.y, self.design.correlation
        return fit

    def correlations(self, point: Point, previous: Point, momentum: float) -> tuple[Array, Array]:
        """Margins are affine, so that takes one product."""
        now, before = (margins_of(each.residual).m for each in (point, previous))
        ahead = self._fit(lambda: now + momentum * (now - before)) if momentum else point.residual
        return ahead.correlation, ahead.correlation

    def value(self, residual: Residual) -> float:
        return margins_of(residual).value

    def complete(self, point: Point) -> tuple[Array, Any]:
        return self.design.complete_for(point.w, self.rows.signs * margins_of(point.residual).m)

    def as_given(self, coef: Array, intercept: Any, accurately: bool) -> float:
        data, rows = self.design.data, self.rows

        def margins(b: float) -> Array:
            if accurately or self.design.shifts is not None:
                return -rows.signs * data.X.residual(np.zeros(len(data.y)), coef, b)
            return rows.signs * (data.X.matvec(coef) + b)

        if intercept is not None or not data.fit_intercept:
            return rows.at(margins(float(intercept or 0.0))).value
        mean = np.average(rows.signs * margins(0.0), weights=rows.weights)
        return rows.fitted(margins(-mean), data.ones[:, None] / np.linalg.norm(data.ones)).value

    def _errors(self, theta: Array) -> Array:
        return (theta * self.rows.inverse).clip(0.0, 1.0)

    def _margins_for(self, theta: Array) -> Array:
        errors = self._errors(theta).clip(_LEAST_ERROR, 1 - EPS)
        return np.log1p(-errors) - np.log(errors)

    def offered(self, theta: Array) -> Fit:
        return self._fit(lambda: self._margins_for(theta))

    def _enclosed(
        self, theta: Array, span: Span | None, target: Any = 0.0, distance: float = 0.0,
        known: tuple[Array | None, Array | None] = (None, None),
    ) -> DualPoint:  # fmt: skip
        """Enclose the exact θ that has the `target` products, which are within `distance`."""
        errors = self._errors(theta)
        exact, size = self.rows.signed_roots * errors, inner(theta, theta) ** 0.5
        shrinkage, move = 0.0, 0.0
        if span is not None and (basis := span.whole).size:
            defect = float(np.linalg.norm(exact @ basis - target)) + span.error * size + distance
            shrinkage, move = self.rows.correction(errors, basis, defect, span.error)
        move += float(np.linalg.norm(exact - theta)) + EPS * size
        return DualPoint.at(self.design, theta, move, *known)._replace(shrinkage=shrinkage)

    def near(self, residual: Residual) -> DualPoint:
        if self.span is not None and self.span.doubtful.size:
            return self.moved(residual.vector, self.span)
        return self._enclosed(residual.vector, self.span, known=residual.enclosure)

    def moved(self, vector: Array, span: Span, products: Array | None = None) -> DualPoint:
        """The projected vector shows the products to aim for, but may be no probability."""
        projected, distance = span.nearest(vector, products)
        target = projected @ span.whole
        errors = self.rows.fitted(self._margins_for(vector), span.whole, target).errors
        return self._enclosed(self.rows.signed_roots * errors, span, target, distance=distance)

    def line(self, dual: DualPoint) -> Entropy:
        return Entropy(self._errors(dual.vector), self.rows.weights, dual.shrinkage)
