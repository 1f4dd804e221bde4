"""Huber's loss, which is least squares for small residuals and absolute deviation for large ones.

A row's margin is minus its residual, and its slope is the residual clipped to ±δ.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tightgap import validate
from tightgap.duality import DualPoint, DualRay
from tightgap.kernels.jit import EPS, Array
from tightgap.kernels.rows import row_terms
from tightgap.linear.data import Data
from tightgap.linear.design import Design
from tightgap.losses.conjugates import along_centres
from tightgap.losses.margin_loss import MarginLoss
from tightgap.losses.margins import Rows

# The curvature of a row beyond δ, as a share of δ / |m|. At zero, a Newton step could be infinite.
_STAND_IN = 1e-6


@dataclass(frozen=True)
class Huber:
    """Huber's loss, for a regression that outliers cannot drag far.

    A residual r costs r² / 2 where |r| ≤ δ, and δ |r| - δ² / 2 beyond.

    Parameters
    ----------
    delta : float
        The threshold δ, in the units of y. 1.35 times the noise's standard deviation is usual.

    Examples
    --------
    >>> import tightgap as tg
    >>> X, y = [[1.0], [1.0], [1.0]], [1.0, 1.0, 100.0]
    >>> tg.solve(tg.LassoProblem(X, y, l1=0.5, loss=tg.losses.Huber(1.0))).coef.round(6)
    array([1.25])
    """

    delta: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "delta", validate.number("delta", self.delta, positive=True))

    def prepared(self, data: Data) -> Data:
        data.real_vector("number", f"Huber({self.delta:g})")
        return data.less_offset()

    def __call__(self, design: Design) -> "HuberLoss":
        return HuberLoss(design, Residuals(design.data, self.delta))


class ClippedSquare(NamedTuple):
    """Huber's function of one margin."""

    delta: float


@row_terms.register(ClippedSquare)
def _terms(function: ClippedSquare, margin: float, target: float) -> tuple[float, float, float]:
    clipped = min(max(margin, -function.delta), function.delta)
    curvature = 1.0 if clipped == margin else _STAND_IN * function.delta / abs(margin)
    return clipped * (margin - 0.5 * clipped), -clipped, curvature


class Residuals(Rows):
    """Zero lies inside the range of the slopes, so scaling θ down makes room. Each `room` is therefore 1."""

    damping = 0.03

    def __init__(self, data: Data, delta: float) -> None:
        super().__init__(data, np.ones(data.y.size), data.y)
        self.function, self.steepest = ClippedSquare(delta), delta
        self.unit = min(delta, float(np.abs(self.offsets).max()) or delta)

    def feasible(self, slopes: Array) -> Array:
        return slopes.clip(-self.steepest, self.steepest)

    def room(self, slopes: Array) -> Array:
        return np.ones(slopes.shape)

    def margins_at(self, slopes: Array) -> Array:
        """A clipped slope gets a margin well beyond δ, since Newton's method is slow at the kink."""
        return -slopes * np.where(np.abs(slopes) < (1 - 8 * EPS) * self.steepest, 1.0, 2.0)

    def least_conjugates(self, slopes: Array) -> float:
        return -0.5 * self.steepest**2


class HuberLoss(MarginLoss):
    """The dual objective is that of least squares, as far as every slope stays within ±δ."""

    curvature = 1.0

    def ray(self, dual: DualPoint) -> DualRay:
        reach = np.abs(self._slopes(dual.vector)) + dual.shrinkage
        largest = reach.reshape(*np.shape(dual.margin), -1).max(axis=-1) * (1 + 4 * EPS)
        with np.errstate(divide="ignore", over="ignore"):
            return along_centres(self.rows, dual, self.rows.steepest / largest)
