"""A loss as a function of the rows' margins, apart from any X.

Row i has the loss ℓ(m_i) of its margin m_i = sign_i · (z_i - centre_i), where z = Xw + b. Its slope is
q_i = -ℓ′(m_i), and θ_i = √weight_i · sign_i · q_i. An array here has the rows along its last axis.
Before that come the classes, if the loss has several, and before those the points of a batch.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.rows import RowFunction, RowLoss, damp_rows, evaluate_rows
from tightgap.linear.data import Data
from tightgap.linear.summation import COMPENSATED

SATURATED = 750.0  # beyond this margin, e⁻ᵐ is zero in float64
FAR = 1e300  # the margin of a row whose slope is zero, so that no fit revives the row
LEAST_SLOPE = 1e-300


class Margins(NamedTuple):
    """The margins m, each row's slope -ℓ′(m) and curvature ℓ″(m), and the loss."""

    m: Array
    slopes: Array
    curvatures: Array
    value: Any


def swapped(v: Array) -> Array:
    """Convert between the n × classes of a design and the classes × n of `Rows`. A batch has one layout."""
    return np.ascontiguousarray(v.T) if v.ndim == 2 else v


class Rows(ABC):
    """What a loss knows of its rows. A subclass for each loss describes the range of the slopes.

    Attributes:
        function, targets: the argument of `row_terms` that stands for ℓ, and its number for each row.
        level: what is taken off the centres and given to the intercept, so that no digits cancel.
        offsets: the margins where Xw is zero and the intercept is `level`.
        error: a bound on the norm of the weighted centres' error, if computing them has rounded.
        inverse: turns a weighted z into margins, and θ into slopes. Rows of zero weight stay at zero.
        can_saturate: which rows' ℓ falls to zero as e⁻ᵐ. All others rise on both sides.
        steepest: a bound on the size of a row's slope.
        unit: the change in a margin over which ℓ changes its shape.
        damping: the least share of a row's slope over its margin that Newton's method takes as curvature.
        leverage: how far a unit change of a row's margins can move a slope, in units of its `room`.
    """

    function: RowFunction
    can_saturate: Any = False
    steepest, unit, damping, leverage = np.inf, 1.0, 1e-3, 1.0

    def __init__(
        self, data: Data, signs: Array, centres: Array | None, targets: Array | None = None
    ) -> None:
        roots, self.error = data.ones, data.y_error
        self.signs, self.weights, self.signed_roots = signs, roots**2, signs * roots
        self.inverse = np.divide(signs, roots, np.zeros(roots.size), where=roots > 0)
        self.targets, self.has_centres = signs if targets is None else targets, centres is not None
        self.centres = self.offsets = np.zeros(data.y.shape[::-1])
        self.level: Any = 0.0
        if centres is not None:
            self.centres = centres * (roots > 0)
            if data.fit_intercept:
                self.level = np.median(centres[..., roots > 0], axis=-1)
            self.offsets = np.ascontiguousarray(signs * (self.level - centres.T).T * (roots > 0))

    @abstractmethod
    def feasible(self, slopes: Array) -> Array:
        """Return the nearest slopes at which the conjugate of ℓ is finite."""

    @abstractmethod
    def room(self, slopes: Array) -> Array:
        """Return the curvatures D that weight a correction of these feasible slopes.

        `Conjugates` needs each slope to stay feasible when it moves by D. A loss without that property must
        override `MarginLoss.ray`.
        """

    @abstractmethod
    def margins_at(self, slopes: Array) -> Array:
        """Return margins at which ℓ has these feasible slopes, or nearly."""

    @abstractmethod
    def least_conjugates(self, slopes: Array) -> Any:
        """Bound `row_conjugate` from below, within the `room` of these slopes, by zero or less."""

    def compiled(self) -> RowLoss:
        """Return the loss as the path kernel takes it."""
        offsets = self.offsets.reshape(-1, self.weights.size)
        arrays = self.weights, self.inverse, offsets, self.targets
        return RowLoss(self.function, *arrays, self.damping, self.unit)

    def terms(self, m: Array) -> Any:
        """Return each row's loss, slope and curvature."""
        rows = np.ascontiguousarray(m).reshape(-1, m.shape[-1])
        evaluate_rows(self.function, rows, self.targets, terms := np.empty((3, *rows.shape)))
        return terms.reshape(3, *m.shape)

    def at(self, m: Array) -> Margins:
        """Evaluate the loss, at one point or at each point of a batch."""
        values, slopes, curvatures = self.terms(m)
        with np.errstate(over="ignore"):  # Poisson's loss can be beyond float64 at a trial point
            return Margins(m, slopes, curvatures, values @ self.weights)

    def accurate_value(self, m: Array) -> float:
        """Return the loss, by a compensated sum."""
        return COMPENSATED.inner(self.weights, self.terms(m)[0])

    def damped(self, now: Margins, share: float = 1.0) -> Array:
        """Return a positive curvature for each row, for a quadratic model with a share of the `damping`."""
        curvatures = now.curvatures.copy()
        damp_rows(now.m, now.slopes, curvatures, share * self.damping, self.unit)
        return curvatures

    # A row's Hessian D is one number. The multinomial loss overrides these four.

    def per_row(self, v: Array) -> Array:
        """Sum over each row's classes."""
        return v

    def traces(self, curvatures: Array) -> Array:
        """Bound the trace of each row's D."""
        return curvatures

    def times(self, curvatures: Array, change: Array) -> Array:
        """Multiply each row's change of margins by its D."""
        return curvatures * change

    def hessian(self, basis: Array, curvatures: Array) -> Array:
        """Return the loss's Hessian along a basis of directions, n × f."""
        return (basis.T * curvatures) @ basis
