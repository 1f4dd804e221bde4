"""Σ log(1 + exp(-y (Xw + b))). docs/certificates.md derives its dual point.

The free directions cannot be projected out, so Newton's method fits them at each point. The design's
y is ±½, which makes its first product the gradient at zero.
"""

from collections.abc import Callable
from typing import Any, Self, cast

import numpy as np
import scipy.sparse

from tightgap.kernels import logistic
from tightgap.kernels.jit import EPS, Array
from tightgap.kernels.products import inner
from tightgap.linear import rounding
from tightgap.linear.data import Data
from tightgap.linear.design import Design
from tightgap.linear.span import Span, TargetProducts
from tightgap.linear.summation import Summation
from tightgap.problems.dual import DualPoint, Line
from tightgap.problems.losses.base import Loss
from tightgap.problems.losses.directions import NO_CORRECTION, UNPROVED, CheckedBasis, fit_along
from tightgap.problems.losses.margins import SATURATED, Margins, Rows
from tightgap.problems.losses.separation import separates
from tightgap.problems.point import Point, Residual

_LEAST_ERROR = 1e-300  # of an offered dual point
_FAR = 1e300  # the margin of a row whose probability of error is zero
_SEPARATED = 0.1  # if the best fit leaves a larger shrinkage, the classes count as separated
_SEPARATION_BUDGET = 2e9  # multiplications, in the search for positive coefficients that separate
_LEAST_WEIGHT = 1e-4  # of a row, when margins are turned into the free coefficients
_SHOWN_LABELS = 5


class Fit(Residual):
    """The residual θ = √weight · y · q, with the `margins` that it comes from.

    `penalised` is the part of the margins that the penalised columns give, once that is known.
    """

    __slots__ = ("_compute", "_margins", "_rows", "penalised")

    def __init__(self, design: Design, rows: Rows, margins: Callable[["Fit"], Margins]) -> None:
        super().__init__(design, np.empty(0))
        self._rows, self._compute = rows, margins
        self._margins: Margins | None = None
        self.penalised: Array | float = 0.0

    @property
    def margins(self) -> Margins:
        """They are computed on first use."""
        if self._margins is None:
            self._margins = self._compute(self)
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

    def __init__(self, errors: Array, weights: Array, dual: DualPoint) -> None:
        self.errors, self.sums = errors, dual.sums
        self.is_proved = np.max(dual.shrinkage) < 1
        self.weights = weights * (1 - dual.shrinkage) if self.is_proved else weights

    def best(self, limit: float, cost: float = 0.0) -> float:
        if not self.is_proved:
            return 0.0
        s, sums = min(limit, 1.0), self.sums
        total = sums.inner(self.weights, logistic.entropies(self.errors, s))
        mass = s * inner(self.errors, self.weights)
        allowance = rounding.of_entropy(sums.error(self.errors.size), total, mass)
        return max(total - allowance - s * cost * (1 + rounding.of_sum(0)), 0.0)

    def _with_excess(self, ratio: float, squares: float, l2: float, limit: float) -> float:
        bound = self.best(min(limit, 1 / ratio))
        return max(bound, self.best(limit, 0.5 * limit * squares / l2)) if l2 > 0 else bound


class Logistic(Loss):
    """The loss keeps its own basis of the free directions, `free`, since a restricted design has none."""

    curvature, term_error = 0.25, rounding.gamma(16)

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.rows, span = Rows(2 * design.data.y, design.data.ones), design.span
        self._steepest_slope = 1.01 * float(self.rows.weights.sum()) ** 0.5
        # With an intercept alone, θ at zero is the design's y, and its best margin is the log odds.
        self._starts_at_y = design.free.size == 0
        if self._starts_at_y:
            totals = np.bincount(self.rows.signs > 0, self.rows.weights)
            odds = np.log(totals[1] / totals[0]) if design.fit_intercept else 0.0
            self.null = self.rows.at(odds * self.rows.signs)
            self.free = None if span is None else CheckedBasis.of(span)
        else:
            assert span is not None
            self.free, self.null = self._fitted_alone(span, "the unpenalised columns of X")
        self.basis = None if self.free is None else self.free.basis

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

    def _fitted_alone(self, span: Span, what: str) -> tuple[CheckedBasis, Margins]:
        """Fit some directions alone, and prove that the fit is near a minimum."""
        free, margins = fit_along(
            self.design.data, span.without_doubts(), self.rows, np.zeros(self.design.n)
        )
        errors = margins.errors * (self.rows.weights > 0)
        if np.max(free.correction(self.rows, errors).shrinkage) > _SEPARATED:
            if (
                span.basis.shape[1] < span.gains.size
                and (row := self.design.huge_row()) is not None
            ):
                raise ValueError(
                    f"Row {row} of X dwarfs all others, so float64 cannot tell whether {what} have "
                    "a minimum. Remove that row, if it holds fill values"
                )
            raise _separation_error(what)
        return free, margins

    def require_minimum(
        self, directions: scipy.sparse.csc_array, positive: bool, what: str
    ) -> None:
        design, rows, (n, k) = self.design, self.rows, (self.design.n, directions.shape[1])
        if not positive:
            self._fitted_alone(design.span_with(directions, strict=False), what)
        elif n * k * min(n, k) <= _SEPARATION_BUDGET:
            columns = design.unprojected_sums(directions).T
            free = np.empty((n, 0)) if self.basis is None else self.basis
            if separates(*(rows.inverse[:, None] * part for part in (free, columns))):
                raise _separation_error(what)

    def on_columns(self, index: Array) -> Self:
        """Projecting would spread one huge entry of a column over all its rows."""
        return self.on(self.design.restrict(index, is_projected=False))

    def floor(self, value: float) -> float:
        return rounding.logistic_floor(value, self.design.n)

    def change(self, loss: float, distance: float) -> float:
        """No row's slope is above 1, which is the better bound for a long move."""
        return min(super().change(loss, distance), self._steepest_slope * distance)

    def _fit(self, m: Callable[[], Array]) -> Fit:
        return Fit(self.design, self.rows, lambda _: self.rows.fitted(m(), self.basis))

    def _with_free_part(self, penalised: Array, guess: Margins) -> Margins:
        """Add the best margins of the free directions, starting from those nearest to a guess."""
        if self.basis is None or self.basis.size == 0:
            return self.rows.at(penalised)
        return self.rows.fitted(self.rows.toward(penalised, self.basis, guess), self.basis)

    def residual(self, w: Array, guess: Margins | None = None) -> Fit:
        """A `guess` of the margins, from a nearby point, shortens the fit of the free directions."""
        design = self.design

        def margins(fit: Fit) -> Margins:
            fit.penalised = self.rows.inverse * design.matrix.matvec(design.scatter(w))
            return self._with_free_part(fit.penalised, guess or self.null)

        return Fit(design, self.rows, margins)

    def at_zero(self) -> Fit:
        fit = Fit(self.design, self.rows, lambda _: self.null)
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
        design, rows, fit = self.design, self.rows, cast(Fit, point.residual)
        coef, now = design.scatter(point.w).copy(), fit.margins
        if (free := self.free) is None:
            return coef, 0.0

        # A saturated row's margin may be huge, and so may its rounding. Every other row must count.
        weights = np.maximum(now.variances, _LEAST_WEIGHT * (now.m < SATURATED))

        def regress(residual: Array) -> Array:
            along = rows.regress(free.basis, weights, rows.inverse * residual)
            return free.span.coordinates_of(along)

        left = rows.signed_roots * (now.m - fit.penalised)
        if design.shifts is not None:
            left -= (design.shifts @ coef) * design.data.ones
        data = design.data._replace(y=rows.signs * now.m)
        return design.with_free(coef, regress(left), data, regress, weights)

    def accurate_value(self, point: Point) -> float:
        """Only the design's own matrix is used, since a restricted design has no other data."""
        design, rows = self.design, self.rows
        image = design.matrix.accurate_matvec(design.scatter(point.w))
        return rows.accurate_value(
            self._with_free_part(rows.inverse * image, margins_of(point.residual)).m
        )

    def as_given(self, coef: Array, intercept: Any, accurately: bool) -> float:
        data, rows = self.design.data, self.rows

        def margins(b: float) -> Array:
            if accurately or self.design.shifts is not None:
                return -rows.signs * data.X.residual(np.zeros(len(data.y)), coef, b)
            return rows.signs * (data.X.matvec(coef) + b)

        if intercept is not None or not data.fit_intercept:
            m = margins(float(intercept or 0.0))
        else:
            middle = np.median((rows.signs * margins(0.0))[rows.weights > 0])
            m = rows.fitted(margins(-middle), data.ones[:, None] / np.linalg.norm(data.ones)).m
        return rows.accurate_value(m) if accurately else rows.at(m).value

    def _errors(self, theta: Array) -> Array:
        return (theta * self.rows.inverse).clip(0.0, 1.0)

    def _margins_for(self, theta: Array) -> Array:
        """A row whose θ is zero gets a margin so large that no fit of the free directions revives the row."""
        errors = self._errors(theta).clip(_LEAST_ERROR, 1 - EPS)
        return np.where(theta == 0, _FAR, np.log1p(-errors) - np.log(errors))

    def offered(self, theta: Array) -> Fit:
        return self._fit(lambda: self._margins_for(theta))

    def _enclosed(
        self,
        theta: Array,
        free: CheckedBasis | None,
        sums: Summation,
        products: TargetProducts | None = None,
        residual: Residual | None = None,
    ) -> DualPoint:
        """Enclose the exact θ that has those products with the directions, or else zero."""
        errors, correction = self._errors(theta), NO_CORRECTION
        if free is not None:
            correction = free.correction(self.rows, errors, sums, products)
        move = float(np.linalg.norm(self.rows.signed_roots * errors - theta))
        move += correction.distance + EPS * inner(theta, theta) ** 0.5
        dual = DualPoint.at(self.design, theta, move, sums, residual)
        return dual._replace(shrinkage=correction.shrinkage)

    def near(self, residual: Residual, sums: Summation) -> DualPoint:
        if (span := self.design.span) is not None and span.doubtful.size:
            return self.moved(residual.vector, span, sums)
        return self._enclosed(residual.vector, self.free, sums, residual=residual)

    def moved(
        self, vector: Array, span: Span, sums: Summation, products: TargetProducts | None = None
    ) -> DualPoint:
        free, margins = fit_along(
            self.design.data, span, self.rows, self._margins_for(vector), products
        )
        dual = self._enclosed(self.rows.signed_roots * margins.errors, free, sums, products)
        is_consistent = (free.span.dependent <= span.dependent).all() or products is None
        return dual if is_consistent else dual._replace(shrinkage=UNPROVED.shrinkage)

    def line(self, dual: DualPoint) -> Entropy:
        return Entropy(self._errors(dual.vector), self.rows.weights, dual)


def _separation_error(what: str) -> ValueError:
    return ValueError(
        f"{what} separate the classes of y, wholly or in part, so the logistic loss has no "
        "minimum: their coefficients would grow for ever. Penalise them, with l1 or l2"
    )
