"""What all losses but least squares share. docs/certificates.md derives their dual point.

The free directions cannot be projected out, so Newton's method fits them at each point. The design's y
is only a vector of about the size of θ.
"""

from collections.abc import Callable
from typing import Any, Self, cast

import numpy as np
import scipy.sparse

from tightgap.duality import DualPoint, DualRay
from tightgap.kernels.jit import EPS, Array
from tightgap.kernels.products import inner
from tightgap.kernels.rows import RowLoss
from tightgap.linear import rounding
from tightgap.linear.data import Data
from tightgap.linear.design import Design
from tightgap.linear.span import Span, TargetProducts
from tightgap.linear.summation import BATCHED, Summation
from tightgap.losses.base import BatchFit, Loss
from tightgap.losses.conjugates import Conjugates
from tightgap.losses.directions import NO_CORRECTION, UNPROVED, CheckedBasis, fit_along
from tightgap.losses.free_fit import UNDERFLOW, fitted, regress, toward
from tightgap.losses.margins import Margins, Rows, swapped
from tightgap.losses.separation import separates
from tightgap.points import BatchResidual, Point, Residual

_SEPARATED = 0.1  # if the best fit leaves a larger shrinkage, the loss counts as having no minimum
_SEPARATION_BUDGET = 2e9  # multiplications, in the search for positive coefficients that separate
_LEAST_WEIGHT = 1e-4  # of a row, when margins are turned into the free coefficients


class Fit(Residual):
    """The residual θ = √weight · sign · slope, with the `margins` that it comes from.

    `penalised` is the part of the margins that the penalised columns and the centres give, once known.
    """

    __slots__ = ("_compute", "_margins", "_rows", "penalised")

    def __init__(self, design: Design, rows: Rows, margins: Callable[["Fit"], Margins]) -> None:
        super().__init__(design, np.empty(0))
        self._rows, self._compute = rows, margins
        self._margins: Margins | None = None
        self.penalised = rows.offsets

    @property
    def margins(self) -> Margins:
        """The margins, which are computed on first use."""
        if self._margins is None:
            self._margins = self._compute(self)
        return self._margins

    @property
    def vector(self) -> Array:
        if self._vector is None:
            self._vector = swapped(self._rows.signed_roots * self.margins.slopes)
        return self._vector


def margins_of(residual: Residual) -> Margins:
    """Return the margins behind a residual of a `MarginLoss`."""
    assert isinstance(residual, Fit)
    return residual.margins


class MarginLoss(Loss):
    """A sum over rows. A subclass builds its `Rows`, and gives its `curvature`.

    Each row's ℓ must be convex, with the infimum zero. `row_terms` must round no more than `term_error`
    allows, and `row_conjugate` no more than `rounding.of_conjugates`. The loss keeps its own basis of the
    free directions, `free`, since a restricted design has none.
    """

    term_error = rounding.gamma(16)
    no_minimum = "let the loss fall for ever, so that it has no minimum"  # said of some directions

    def __init__(self, design: Design, rows: Rows) -> None:
        super().__init__(design)
        self.rows, self._steepest_slope = (
            rows,
            1.01 * rows.steepest * float(rows.weights.sum()) ** 0.5,
        )
        self.free, self.null = self._null_fit()
        self._target_norm = self._norm(rows.offsets) + self._norm(self.null.m)

    def _norm(self, m: Array) -> float:
        return inner(self.rows.weights * m, m) ** 0.5

    def _null_fit(self) -> tuple[CheckedBasis | None, Margins]:
        """Return the basis of the free directions, and the margins of their best fit at w = 0.

        `prepared` must refuse a y for which the intercept alone has no best value.
        """
        design, rows = self.design, self.rows
        if design.span is not None and design.free.size:
            which = (
                "unpenalised columns of X"
                if design.p
                else "columns of X, all unpenalised at a strength of zero,"
            )
            return self._fitted_alone(design.span, f"the {which}")
        free = None if design.span is None else CheckedBasis.of(design.span)
        return free, fitted(rows, rows.offsets, free and free.basis)

    @property
    def basis(self) -> Array:
        return np.empty((self.design.n, 0)) if self.free is None else self.free.basis

    @property
    def target_norm(self) -> float:
        return self._target_norm

    def compiled(self) -> RowLoss:
        return self.rows.compiled()

    def _fitted_alone(self, span: Span, what: str) -> tuple[CheckedBasis, Margins]:
        """Fit some directions alone, and prove that the fit is near a minimum."""
        design, rows = self.design, self.rows
        free, margins = fit_along(design.data, span.without_doubts(), rows, rows.offsets)
        if self.can_fall_for_ever and self._shrinkage(free, margins) > _SEPARATED:
            if span.basis.shape[1] < span.gains.size and (row := design.huge_row()) is not None:
                raise ValueError(
                    f"Row {row} of X dwarfs all others, so float64 cannot tell whether {what} have "
                    "a minimum. Remove that row, if it holds fill values"
                )
            raise self._no_minimum(what)
        return free, margins

    @property
    def can_fall_for_ever(self) -> bool:
        """Whether some X would leave the loss without a minimum."""
        return bool(np.any(self.rows.can_saturate))

    def _shrinkage(self, free: CheckedBasis, margins: Margins) -> float:
        slopes = self.rows.feasible(margins.slopes * (self.rows.weights > 0))
        return np.max(free.correction(self.rows, slopes).shrinkage)

    def _no_minimum(self, what: str) -> ValueError:
        return ValueError(
            f"{what} {self.no_minimum}: their coefficients would grow for ever. Penalise them, with l1 or l2"
        )

    def require_minimum(
        self, directions: scipy.sparse.csc_array, positive: bool, what: str
    ) -> None:
        design, rows, (n, k) = self.design, self.rows, (self.design.n, directions.shape[1])
        if not self.can_fall_for_ever:
            return
        if not positive:
            self._fitted_alone(design.span_with(directions, strict=False), what)
        elif n * k * min(n, k) <= _SEPARATION_BUDGET:
            parts = (
                rows.inverse[:, None] * part
                for part in (self.basis, design.unprojected_sums(directions).T)
            )
            is_held = ~np.broadcast_to(rows.can_saturate, n)  # such a margin may not rise either
            if separates(*(np.vstack([part, -part[is_held]]) for part in parts)):
                raise self._no_minimum(what)

    def on_columns(self, index: Array) -> Self:
        """Projecting would spread one huge entry of a column over all its rows."""
        return self.on(self.design.restrict(index, is_projected=False))

    def floor(self, value: float) -> float:
        """Centres add the floor of least squares, since the margins are then differences."""
        rows, relative = self.rows, rounding.relative_floor(value, self.design.n)
        relative = max(relative, 8 * self.term_error * value)
        if not rows.has_centres:
            return relative
        squares = (
            self.curvature_near(0.0, 0.0) * self._norm(m) ** 2 for m in (rows.offsets, rows.centres)
        )
        return max(
            relative, rounding.floor(value, self.design.n, *squares) + 4 * self.change(0.0, 0.0)
        )

    def change(self, loss: Any, distance: Any) -> Any:
        """For a long move, a bound on the slopes is better than one on the curvature."""
        distance = distance + self.rows.error
        curved = super().change(loss, self.curvature_near(loss, distance) ** 0.5 * distance)
        return (
            curved
            if self._steepest_slope == np.inf
            else np.fmin(curved, self._steepest_slope * distance)
        )

    def _fit(self, m: Callable[[], Array]) -> Fit:
        return Fit(self.design, self.rows, lambda _: fitted(self.rows, m(), self.basis))

    def _margins(self, image: Array) -> Array:
        """Return the margins of a weighted Xw."""
        m = self.rows.inverse * swapped(image)
        return m + self.rows.offsets if self.rows.has_centres else m

    def _with_free_part(self, penalised: Array, guess: Margins) -> Margins:
        """Add the best margins of the free directions, starting from those nearest to a guess."""
        if self.basis.size == 0:
            return self.rows.at(penalised)
        return fitted(self.rows, toward(self.rows, penalised, self.basis, guess), self.basis)

    def residual(self, w: Array, free: Array | None = None) -> Fit:
        design, rows = self.design, self.rows

        def margins(fit: Fit) -> Margins:
            fit.penalised = self._margins(design.matrix.matvec(design.scatter(w)))
            if free is None:
                return self._with_free_part(fit.penalised, self.null)
            free_part = rows.inverse * np.dot(free, self.basis.T).reshape(rows.offsets.shape)
            return fitted(rows, fit.penalised + free_part, self.basis)

        return Fit(design, rows, margins)

    def at_zero(self) -> Fit:
        return Fit(self.design, self.rows, lambda _: self.null)

    def _fitting_weights(self, now: Margins) -> Array:
        """A saturated row's margin may be huge, and so may its rounding. Every other row must count."""
        counts = self.rows.per_row(np.abs(now.slopes)) > 0
        return np.maximum(self.rows.traces(now.curvatures), _LEAST_WEIGHT * counts)

    def free_coordinates(self, residual: Residual) -> Array:
        if self.basis.size == 0:
            return super().free_coordinates(residual)
        now, penalised = margins_of(residual), cast(Fit, residual).penalised
        return np.atleast_2d(
            regress(self.rows, self.basis, self._fitting_weights(now), now.m - penalised)
        )

    @property
    def allows_batches(self) -> bool:
        return super().allows_batches and (self.free is None or self.free.span is self.design.span)

    def fit_batch(self, columns: Array, W: Array, free: Array) -> BatchFit:
        """The free coefficients are taken as they come. One Newton step on them gives the dual point."""
        rows, basis = self.rows, self.basis
        images = self.design.batch_images(columns, W) + _combined(free, basis)
        now, fits = rows.at(self._margins(images)), free.transpose(0, 2, 1)
        theta = rows.signed_roots * now.slopes
        if self.free is not None:
            hessian = rows.hessian(basis, now.curvatures)
            hessian += np.eye(hessian.shape[1]) * (1e-14 * hessian + UNDERFLOW)
            steps = np.linalg.solve(hessian, BATCHED.along(basis, theta).reshape(len(W), -1, 1))
            theta -= rows.times(now.curvatures, _combined(steps.reshape(free.shape), basis))
            fits = self.free.span.coordinates_of(fits)
            fits[:, : int(self.design.fit_intercept)] += rows.level
        return BatchFit(now.value[:, 0], BatchResidual(self.design, theta), fits)

    def correlations(self, point: Point, previous: Point, momentum: float) -> tuple[Array, Array]:
        """Margins are affine in w, so the gradient takes only one product."""
        now, before = (margins_of(each.residual).m for each in (point, previous))
        ahead = self._fit(lambda: now + momentum * (now - before)) if momentum else point.residual
        return ahead.correlation, ahead.correlation

    def value(self, residual: Residual) -> float:
        return float(margins_of(residual).value)

    def complete(self, point: Point) -> tuple[Array, Any]:
        design, rows, fit = self.design, self.rows, cast(Fit, point.residual)
        coef, now = design.scatter(point.w).copy(), fit.margins
        if (free := self.free) is None:
            return coef, np.zeros(coef.shape[1]) if coef.ndim > 1 else 0.0
        weights = self._fitting_weights(now)

        def free_part(residual: Array) -> Array:
            along = regress(rows, free.basis, weights, rows.inverse * residual.T)
            return free.span.coordinates_of(along.T)

        left = rows.signed_roots * (now.m - fit.penalised)
        if design.shifts is not None:
            left -= np.multiply.outer(design.shifts @ coef, design.data.ones)
        found = free_part(left.T)
        found[: int(design.fit_intercept)] += rows.level
        data = design.data._replace(y=self.linear_predictor(now.m))
        return design.with_free(coef, found, data, free_part, weights)

    def linear_predictor(self, m: Array) -> Array:
        """Return the Xw + b that has these margins."""
        return swapped(self.rows.signs * m + self.rows.centres)

    def accurate_value(self, point: Point) -> float:
        """Only the design's own matrix is used, since a restricted design has no other data."""
        design, now = self.design, margins_of(point.residual)
        image = -Data(design.matrix, np.zeros(design.y.shape)).residual(design.scatter(point.w))
        return self.rows.accurate_value(self._with_free_part(self._margins(image), now).m)

    def as_given(self, coef: Array, intercept: Any, accurately: bool) -> float:
        data, rows = self.design.data, self.rows
        centred, counts = Data(data.X, swapped(rows.centres)), rows.weights > 0

        def margins(b: Any) -> Array:
            if accurately or self.design.shifts is not None:
                return -rows.signs * counts * swapped(centred.residual(coef, b))
            return rows.signs * counts * swapped(data.X.matvec(coef) + b - centred.y)

        if intercept is not None or not data.fit_intercept:
            m = margins(0.0 if intercept is None else intercept + 0.0)
        else:
            middle = np.median((rows.signs * margins(0.0))[..., counts], axis=-1)
            m = fitted(rows, margins(-middle), data.ones[:, None] / np.linalg.norm(data.ones)).m
        return rows.accurate_value(m) if accurately else rows.at(m).value

    def _slopes(self, theta: Array) -> Array:
        return self.rows.feasible(swapped(theta) * self.rows.inverse)

    def offered(self, theta: Array) -> Fit:
        return self._fit(lambda: self.rows.margins_at(self._slopes(theta)))

    def _enclosed(
        self,
        theta: Array,
        free: CheckedBasis | None,
        sums: Summation,
        products: TargetProducts | None = None,
        residual: Residual | None = None,
    ) -> DualPoint:
        """Enclose the exact θ that has those products with the directions, or else zero."""
        slopes, correction = self._slopes(theta), NO_CORRECTION
        if free is not None:
            correction = free.correction(self.rows, slopes, sums, products)
        move = sums.norm(self.rows.signed_roots * slopes - swapped(theta))
        move += correction.distance + EPS * sums.norm(theta)
        dual = DualPoint.at(self.design, theta, move, sums, residual)
        return dual._replace(shrinkage=correction.shrinkage)

    def near(self, residual: Residual, sums: Summation) -> DualPoint:
        if (span := self.design.span) is not None and span.doubtful.size:
            return self.moved(residual.vector, span, sums)
        return self._enclosed(residual.vector, self.free, sums, residual=residual)

    def moved(
        self, vector: Array, span: Span, sums: Summation, products: TargetProducts | None = None
    ) -> DualPoint:
        start = self.rows.margins_at(self._slopes(vector))
        free, margins = fit_along(self.design.data, span, self.rows, start, products)
        dual = self._enclosed(
            swapped(self.rows.signed_roots * margins.slopes), free, sums, products
        )
        is_consistent = (free.span.dependent <= span.dependent).all() or products is None
        return dual if is_consistent else dual._replace(shrinkage=UNPROVED.shrinkage)

    def ray(self, dual: DualPoint) -> DualRay:
        return Conjugates(self.rows, self._slopes(dual.vector), dual)


def _combined(coordinates: Array, basis: Array) -> Array:
    """Return the vectors that have these coordinates along a basis, as points × tasks × n."""
    points, tasks, width = coordinates.shape
    return np.dot(coordinates.reshape(points * tasks, width), basis.T).reshape(points, tasks, -1)
