"""The dual objective of a `MarginLoss`, along the multiples of a dual point."""

from typing import Any

import numpy as np

from tightgap.duality import DualPoint, DualRay
from tightgap.kernels.jit import Array
from tightgap.kernels.rows import conjugate_rows
from tightgap.linear import rounding
from tightgap.losses.margins import Rows, swapped
from tightgap.losses.squared import Parabola


class Conjugates(DualRay):
    """Σ weight · h(s · slope) + s⟨θ, centres⟩, at the largest multiple s ≤ 1 that is allowed.

    h is `row_conjugate`. Each exact slope is 1 - ρ times the computed one, plus ρ times some point within its
    room, where ρ is the dual point's `shrinkage`. Since h is concave, the same mix of values lies below h.
    """

    def __init__(self, rows: Rows, slopes: Array, dual: DualPoint) -> None:
        self.rows, self.slopes, self.sums = rows, slopes, dual.sums
        shape = (*np.shape(dual.margin), -1) if np.ndim(dual.shrinkage) else 1
        self.is_proved = np.reshape(dual.shrinkage, shape).max(axis=-1) < 1
        shrinkage = np.minimum(dual.shrinkage, 1.0)
        self.weights = rows.weights * (1 - shrinkage)
        self.mass = self._total(np.abs(slopes))
        self.along_centres = along_centres(rows, dual).along_y if rows.has_centres else 0.0
        least, self.constant = rows.least_conjugates(slopes), 0.0
        if np.any(least) and np.any(shrinkage):
            self.constant = 1.01 * self._total(
                least * np.ones(slopes.shape), rows.weights * shrinkage
            )

    def _total(self, terms: Array, weights: Array | None = None) -> Any:
        return self.sums.inner(
            self.rows.per_row(terms), self.weights if weights is None else weights
        )

    def best(self, limit: Any, linear: Any = 0.0, quadratic: Any = 0.0) -> Any:
        rows, s = self.rows, np.minimum(limit, 1.0)
        terms = np.ascontiguousarray((self.slopes.T * s).T)
        conjugate_rows(rows.function, terms.reshape(-1, rows.weights.size), rows.targets)
        total, error = self._total(terms), self.sums.error(rows.offsets.size)
        allowance = rounding.of_conjugates(error, self._total(np.abs(terms, terms)), s * self.mass)
        cost = s * (linear + 0.5 * s * quadratic) * (1 + rounding.of_sum(0))
        bound = total + s * self.along_centres + self.constant - allowance - cost
        return np.fmax(bound, 0.0) * self.is_proved


def along_centres(rows: Rows, dual: DualPoint, ceiling: Any = None) -> Parabola:
    """Return the dual of least squares with the rows' centres for y. Their level is orthogonal to θ."""
    return Parabola.through(dual, swapped(-rows.signed_roots * rows.offsets), rows.error, ceiling)
