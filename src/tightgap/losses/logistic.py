"""The logistic loss, Σ log(1 + exp(-y (Xw + b))), with no overflow at any margin."""

from typing import NamedTuple

import numpy as np

from tightgap.kernels.elementary import exp, log, log1p
from tightgap.kernels.jit import EPS, Array
from tightgap.kernels.rows import row_conjugate, row_terms
from tightgap.linear.data import Data
from tightgap.linear.design import Design
from tightgap.losses.directions import CheckedBasis
from tightgap.losses.margin_loss import Fit, MarginLoss
from tightgap.losses.margins import FAR, LEAST_SLOPE, Margins, Rows

_SHOWN_LABELS = 5


class Softplus(NamedTuple):
    """The function log(1 + e⁻ᵐ) of one row's margin."""


@row_terms.register(Softplus)
def _terms(function: Softplus, margin: float, target: float) -> tuple[float, float, float]:
    small = exp(-abs(margin))
    large = 1.0 / (1.0 + small)
    slope = small * large if margin > 0.0 else large
    return log1p(small) + max(-margin, 0.0), slope, small * large * large


@row_conjugate.register(Softplus)
def _entropy(function: Softplus, slope: float, target: float) -> float:
    entropy = -slope * log(slope) - (1.0 - slope) * log1p(-slope)
    return entropy if 0.0 < slope < 1.0 else 0.0


class Labels(Rows):
    """The signs are the labels ±1, and a slope is the probability of the wrong class."""

    function, can_saturate, steepest = Softplus(), True, 1.0

    def feasible(self, slopes: Array) -> Array:
        return slopes.clip(0.0, 1.0)

    def room(self, slopes: Array) -> Array:
        return slopes * (1 - slopes)

    def margins_at(self, slopes: Array) -> Array:
        inside = slopes.clip(LEAST_SLOPE, 1 - EPS)
        return np.where(slopes == 0, FAR, np.log1p(-inside) - np.log(inside))

    def least_conjugates(self, slopes: Array) -> float:
        return 0.0


class Logistic(MarginLoss):
    """The design's y is ±½. Without an offset or free columns, that y is also the θ at w = 0."""

    curvature = 0.25
    no_minimum = "separate the classes of y, wholly or in part, so the logistic loss has no minimum"

    def __init__(self, design: Design) -> None:
        data = design.data
        super().__init__(
            design, Labels(data, 2 * data.y, None if data.offset is None else -data.offset)
        )

    @classmethod
    def prepared(cls, data: Data) -> Data:
        y = data.real_vector("label", "logistic")
        is_first = y == 1
        if not ((is_first | (y == 0)).all() or (is_first | (y == -1)).all()):
            labels = np.unique(y)
            shown = ", ".join(f"{label:g}" for label in labels[:_SHOWN_LABELS])
            raise ValueError(
                f"y must hold the labels -1 and 1, or 0 and 1, with loss='logistic', got {shown}"
                f"{', …' * (labels.size > _SHOWN_LABELS)}. The classifiers take any labels, and "
                "loss='multinomial' takes more classes"
            )
        counted = is_first if data.scale is None else is_first[data.scale > 0]
        if counted.all() or not counted.any():
            where = "" if counted.size == y.size else " among the rows of non-zero sample_weight"
            raise ValueError(f"y must hold both classes, got only one class{where}")
        return data._replace(y=is_first - 0.5, offset=data.checked_offset(y.shape))

    def _null_fit(self) -> tuple[CheckedBasis | None, Margins]:
        design, rows = self.design, self.rows
        self._starts_at_y = design.free.size == 0 and not rows.has_centres
        if design.span is None or not self._starts_at_y:
            return super()._null_fit()
        totals = np.bincount(rows.signs > 0, rows.weights)
        return CheckedBasis.of(design.span), rows.at(np.log(totals[1] / totals[0]) * rows.signs)

    def at_zero(self) -> Fit:
        fit = super().at_zero()
        if self._starts_at_y:
            fit._vector, fit._correlation = self.design.y, self.design.correlation
        return fit
