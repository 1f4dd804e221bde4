"""The Poisson loss Σ eᶻ - yz + y log y - y, which is half the deviance.

A row's margin is m = log y - z, and its loss y (e⁻ᵐ - 1 + m), which does not cancel for large counts. Where
y is zero, the margin is -z and the loss e⁻ᵐ. The slope is the mean μ = eᶻ less the count.
"""

from typing import Any, NamedTuple

import numpy as np

from tightgap.kernels.elementary import exp_and_remainders, log, log1p
from tightgap.kernels.jit import EPS, Array
from tightgap.kernels.rows import row_conjugate, row_terms
from tightgap.linear import rounding
from tightgap.linear.data import Data
from tightgap.linear.design import Design
from tightgap.losses.margin_loss import MarginLoss
from tightgap.losses.margins import FAR, LEAST_SLOPE, Rows

_LARGEST_MEAN = 1e100  # in slopes and curvatures, so that their squares stay finite


class Deviance(NamedTuple):
    """Half the deviance of one count."""


@row_terms.register(Deviance)
def _terms(function: Deviance, margin: float, count: float) -> tuple[float, float, float]:
    power, less_one, remainder = exp_and_remainders(-margin)
    value, slope = (count * remainder, count * less_one) if count else (power, power)
    return value, min(slope, _LARGEST_MEAN), min(count * power if count else power, _LARGEST_MEAN)


@row_conjugate.register(Deviance)
def _conjugate(function: Deviance, slope: float, count: float) -> float:
    logarithm = log1p(slope / count) if count else log(slope)
    return slope - (count + slope) * logarithm if slope / count > -1.0 else slope


class Counts(Rows):
    """A slope may move down until its mean is zero."""

    function = Deviance()

    def __init__(self, data: Data) -> None:
        y, self.can_saturate = data.y, data.y == 0
        self.base_means = np.where(y > 0, y, 1.0)  # the mean at a margin of zero
        logarithms = np.log(self.base_means)
        centres = logarithms if data.offset is None else logarithms - data.offset
        super().__init__(data, -np.ones(y.size), centres, y)
        self.error = EPS * float(np.linalg.norm(data.ones * (4 * abs(logarithms) + abs(centres))))

    def feasible(self, slopes: Array) -> Array:
        return slopes.clip(-self.targets, _LARGEST_MEAN)

    def room(self, slopes: Array) -> Array:
        return self.targets + slopes

    def margins_at(self, slopes: Array) -> Array:
        margins = -np.log(np.maximum(self.room(slopes) / self.base_means, LEAST_SLOPE))
        return np.where(self.can_saturate & (slopes == 0), FAR, margins)

    def least_conjugates(self, slopes: Array) -> Array:
        """The conjugate is μ - y - μ log(μ / y), and within its room a mean can double."""
        means = 2 * self.room(slopes)
        return -self.targets - means * np.log(max((means / self.base_means).max(), 1.0))


class Poisson(MarginLoss):
    """The curvature is the mean, which has no bound."""

    curvature, term_error = np.inf, rounding.gamma(1024)
    no_minimum = "can send the means of zero counts to zero, so the Poisson loss has no minimum"

    def __init__(self, design: Design) -> None:
        super().__init__(design, Counts(design.data))
        if not self.null.value < np.inf:
            raise ValueError(
                "offset is so large that the Poisson means overflow. Is it a logarithm?"
            )
        roots = design.data.ones
        self._least_root, self._largest_count = (
            roots[roots > 0].min(),
            design.data.y[roots > 0].max(),
        )

    @classmethod
    def prepared(cls, data: Data) -> Data:
        y = data.real_vector("count", "poisson")
        if y.min() < 0:
            raise ValueError(
                f"y must not be negative, with loss='poisson', got {y.min():g} in row {y.argmin()}"
            )
        if data.fit_intercept and not (data.ones * y).any():
            raise ValueError(
                "y must have a count above zero, among the rows of non-zero weight. Otherwise the "
                "Poisson loss has no minimum: the intercept would fall for ever"
            )
        return data._replace(offset=data.checked_offset(y.shape))

    def curvature_near(self, loss: Any, distance: Any) -> Any:
        """A row's loss is at least (√μ - √y)², which bounds its mean. The factor 2 bounds its slope too."""
        with np.errstate(over="ignore"):
            root = self._largest_count**0.5 + np.sqrt(loss) / self._least_root
            return 2 * root**2 * np.exp(distance / self._least_root)
