"""The multinomial loss Σ log Σ_k exp(z_k) - z_label, for labels 0 to K - 1.

A row has K margins, which are its z. Its slopes are 1 - p for its label and -p for each other class, so they
sum to zero. Its Hessian is diag(p) - ppᵀ, which `Margins.curvatures` represents by the probabilities p.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from tightgap.kernels.classes import softmax
from tightgap.kernels.elementary import log, log1p
from tightgap.kernels.jit import EPS, Array
from tightgap.kernels.rows import LEAST_CURVATURE, row_conjugate
from tightgap.linear import rounding
from tightgap.linear.data import Data
from tightgap.linear.design import Design
from tightgap.losses.margin_loss import MarginLoss
from tightgap.losses.margins import LEAST_SLOPE, Margins, Rows

_USUAL_MARGIN = 256  # up to which `term_error` covers the margins' own last rounding


class Softmax(NamedTuple):
    """Stands for the loss of one row. `kernels/classes.py` evaluates it."""


@row_conjugate.register(Softmax)
def _entropy(function: Softmax, slope: float, label: float) -> float:
    """Return -p log p for one class. The sign of the slope shows whether that class is the label."""
    entropy = slope * log(-slope) if slope < 0.0 else (slope - 1.0) * log1p(-slope)
    return entropy if slope < 1.0 else 0.0


class Classes(Rows):
    """A probability may move down to zero."""

    function, steepest, leverage = Softmax(), 2**0.5, 1.5

    def __init__(self, data: Data) -> None:
        self.is_label, labels = np.ascontiguousarray(data.y.T > 0), data.y.argmax(axis=1)
        centres = None if data.offset is None else -data.offset.T
        super().__init__(data, np.ones(labels.size), centres, labels.astype(np.float64))

    def terms(self, m: Array) -> Any:
        slopes, n = np.array(m, order="C", ndmin=3), m.shape[-1]
        probabilities, work = np.empty(slopes.shape), np.empty((len(slopes), 3, n))
        for point in zip(slopes, probabilities, work, strict=True):
            softmax(point[0], self.targets, *point[1:])
        return (
            (work[:, :1], slopes, probabilities)
            if m.ndim == 3
            else (work[0, 0], slopes[0], probabilities[0])
        )

    def accurate_value(self, m: Array) -> float:
        """Large margins may have cancelled, so the value is raised by what their rounding can hide."""
        excess = np.maximum(np.abs(m.max(axis=0)) - _USUAL_MARGIN, 0.0)
        misfits = self.terms(m)[1].max(axis=0)
        return super().accurate_value(m) + 4 * EPS * float((excess * misfits) @ self.weights)

    def feasible(self, slopes: Array) -> Array:
        """Round the other classes' probabilities to a common grid, so that their sum is exact."""
        others = (-slopes).clip(0.0, 1.0) * ~self.is_label
        total = self.per_row(others)
        others /= np.maximum(total * (1 + 4 * EPS * len(self.is_label)), 1.0)
        others += 2 * total  # adding and removing a larger number is what rounds
        others -= 2 * total
        return self.is_label * self.per_row(others) - others

    def room(self, slopes: Array) -> Array:
        return self.is_label - slopes

    def margins_at(self, slopes: Array) -> Array:
        return np.log(np.maximum(self.room(slopes), LEAST_SLOPE))

    def least_conjugates(self, slopes: Array) -> float:
        return 0.0

    def damped(self, now: Margins, share: float = 1.0) -> Array:
        """All classes get one curvature, which lies above the row's Hessian."""
        return np.minimum(self.traces(now.curvatures), 0.5) + LEAST_CURVATURE

    def per_row(self, v: Array) -> Array:
        return v.sum(axis=-2, keepdims=v.ndim == 3)

    def traces(self, curvatures: Array) -> Array:
        return 2 * self.per_row(curvatures * ~self.is_label)

    def times(self, curvatures: Array, change: Array) -> Array:
        return curvatures * (change - self.per_row(curvatures * change))

    def hessian(self, basis: Array, curvatures: Array) -> Array:
        """Moving all classes alike changes nothing. That direction gets a curvature, and never a gradient.

        `kernels/classes.py` does the same within the path kernel.
        """
        (n, f), (*points, k, _) = basis.shape, curvatures.shape
        scaled = (curvatures[..., None, :] * basis.T).reshape(*points, k * f, n)
        same = np.eye(k)[:, None, :, None]
        pairs = (scaled @ scaled.swapaxes(-1, -2)).reshape(*points, k, f, k, f) * (1 - same)
        own = pairs.sum(axis=-2, keepdims=True)  # unlike p - p², this does not cancel
        hessian = same * own - pairs + own.mean(axis=-4, keepdims=True) / k
        return hessian.reshape(*points, k * f, k * f)


class Multinomial(MarginLoss):
    """The design's y has a column for each class, with the labels' indicators less 1 / K."""

    curvature, couples_tasks, can_fall_for_ever = 0.5, True, True
    no_minimum = (
        "separate the classes of y, wholly or in part, so the multinomial loss has no minimum"
    )

    def __init__(self, design: Design) -> None:
        super().__init__(design, Classes(design.data))
        self.term_error = rounding.gamma(8 * _USUAL_MARGIN + design.y.shape[1])

    @classmethod
    def prepared(cls, data: Data) -> Data:
        y = data.real_vector("label", "multinomial")
        if (is_bad := (y < 0) | (y % 1 != 0)).any():
            raise ValueError(
                f"y must hold the labels 0 to K - 1, with loss='multinomial', got {y[is_bad][0]:g} in "
                f"row {is_bad.argmax()}. The classifiers take any labels"
            )
        present, count = np.unique(y[data.ones > 0]), max(int(y.max()) + 1, 2)
        if present.size < count:
            missing = np.setdiff1d(np.arange(present.size + 1), present)[0]
            where = " of non-zero sample_weight" * (missing in y)
            raise ValueError(
                f"y must hold every class from 0 to {count - 1}, but class {missing} has no rows{where}. "
                "Number the classes from 0, without gaps"
            )
        indicators = y[:, None] == np.arange(count)
        return data._replace(y=indicators - 1 / count, offset=data.checked_offset(indicators.shape))

    def require_minimum(
        self, directions: scipy.sparse.csc_array, positive: bool, what: str
    ) -> None:
        """Raising a column's coefficients in all classes changes nothing, so their sign is no constraint."""
        super().require_minimum(directions, False, what)

    def attainable(self, products: Array) -> Array:
        """A column's products must sum to zero over the classes.

        The larger of their positive and negative parts is shrunk, which keeps them within any dual ball.
        They are then rounded to a grid on which their sum is exact.
        """
        parts = np.array([products.clip(min=0.0), -products.clip(max=0.0)])
        totals = parts.sum(axis=2, keepdims=True)
        parts *= np.divide(totals.min(axis=0), totals, np.zeros(totals.shape), where=totals > 0)
        products = parts[0] - parts[1]
        grid = 2 * np.abs(products).sum(axis=1, keepdims=True)
        products = (products + 2 * grid) - 2 * grid
        products[np.arange(len(products)), products.argmin(axis=1)] -= products.sum(axis=1)
        return products
