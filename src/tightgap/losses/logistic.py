"""The logistic loss, Σ log(1 + exp(-y (Xw + b))), with no overflow at any margin."""

from typing import NamedTuple

import numpy as np

from tightgap.kernels.elementary import exp, log, log1p
from tightgap.kernels.jit import Array
from tightgap.kernels.rows import row_conjugate, row_terms
from tightgap.losses.directions import CheckedBasis
from tightgap.losses.margin_loss import Fit, MarginLoss
from tightgap.losses.margins import Margins


class Softplus(NamedTuple):
    """The function log(1 + e⁻ᵐ) of one row's margin."""


@row_terms.register(Softplus)
def _terms(function: Softplus, margin: float) -> tuple[float, float, float]:
    small = exp(-abs(margin))
    large = 1.0 / (1.0 + small)
    slope = small * large if margin > 0.0 else large
    return log1p(small) + max(-margin, 0.0), slope, small * large * large


@row_conjugate.register(Softplus)
def _entropy(function: Softplus, slope: float) -> float:
    entropy = -slope * log(slope) - (1.0 - slope) * log1p(-slope)
    return entropy if 0.0 < slope < 1.0 else 0.0


class Logistic(MarginLoss):
    """Unless some columns are free, the fit at w = 0 has a closed form, and its θ is the design's y."""

    function, curvature = Softplus(), 0.25

    @staticmethod
    def margins_at(slopes: Array) -> Array:
        return np.log1p(-slopes) - np.log(slopes)

    def _null_fit(self) -> tuple[CheckedBasis | None, Margins]:
        design, rows = self.design, self.rows
        self._starts_at_y = design.free.size == 0
        if design.span is None or not self._starts_at_y:
            return super()._null_fit()
        totals = np.bincount(rows.signs > 0, rows.weights)
        return CheckedBasis.of(design.span), rows.at(np.log(totals[1] / totals[0]) * rows.signs)

    def at_zero(self) -> Fit:
        fit = super().at_zero()
        if self._starts_at_y:
            fit._vector, fit._correlation = self.design.y, self.design.correlation
        return fit
