"""Certificates for a Lasso at many strengths at once.

Row k of W belongs to strength k. It holds the coefficients of some `columns`; the others are zero.
"""

from typing import NamedTuple, Self

import numpy as np

from tightgap.kernels import dual_line
from tightgap.kernels.jit import Array
from tightgap.linear import rounding
from tightgap.linear.design import Design
from tightgap.linear.moments import Moments
from tightgap.problems.separable import SeparableProblem

ALL = slice(None)


def _squares(rows: Array) -> Array:
    return np.einsum("ij,ij->i", rows, rows)


class Batch(NamedTuple):
    """What a certificate needs of each residual θ: as a `DualPoint` and a `Parabola`, by rows.

    `loss` is within `error` of ½‖θ‖², and is typically off by no more than `typical_error`.
    """

    loss: Array
    error: Array
    typical_error: Array
    along_y: Array
    squared: Array
    correlations: Array
    sizes: Array
    margins: Array

    @classmethod
    def from_moments(cls, moments: Moments, W: Array) -> Self:
        """Enclose the exact residuals without forming them. Squaring X costs half the digits."""
        C, explained = moments.correlation - W @ moments.gram, W @ moments.correlation
        reach = moments.y_size + np.abs(W) @ moments.sizes
        along_y, margins = moments.y_squared - explained, moments.unit * reach
        squared = np.maximum(along_y - np.einsum("ij,ij->i", W, C), 0.0)
        along_y, error = along_y - margins * moments.y_size, margins * reach
        errors = 0.5 * error, 2 * rounding.typical(moments.n_rows) * reach**2
        return cls(0.5 * squared, *errors, along_y, squared + error, C, moments.sizes, margins)

    @classmethod
    def from_design(cls, design: Design, W: Array, columns: Array | slice = ALL) -> Self:
        """Form the residuals, and correlate them all in one pass over X."""
        full = np.zeros((design.p, len(W)))
        full[columns] = W.T
        R = design.project(design.y[:, None] - design.matvec(full))
        y, lengths, distances = design.unprojected_y, np.sqrt(_squares(R.T)), np.zeros(len(W))
        if (span := design.span) is not None:
            distances = span.distance_for(np.sqrt(_squares(R.T @ span.basis)), lengths)
        error, terms = rounding.of_sum(design.n), np.abs(W) @ design.sizes[columns]
        allowance = rounding.of_dual_value(error, lengths, distances, float(np.linalg.norm(y)))
        n_used = int(np.count_nonzero(W, axis=1).max(initial=0))
        residual_errors = design.residual_error(n_used, terms, lengths)
        return cls(
            0.5 * lengths**2,
            rounding.of_loss(lengths, residual_errors) + 0.5 * error * lengths**2,
            rounding.typical_of_loss(lengths, terms),
            y @ R - allowance - design.target_error * (lengths + distances),
            (lengths + distances) ** 2,
            design.matrix.left_product(R.T),
            design.sizes,
            (rounding.of_sum(design.matrix.height) + design.matrix.error) * lengths + distances,
        )

    def certify(
        self, problem: SeparableProblem, strengths: Array, W: Array, columns: Array | slice = ALL
    ) -> tuple[Array, Array]:
        """Return the values and lower bounds of the problem at those strengths, all above zero."""
        weights, l2 = problem.weights, problem.l2
        values = self.loss + strengths * (np.abs(W) @ weights[columns])
        values += 0.5 * l2 * _squares(W) if l2 else 0.0
        norms, bounds = problem.norms(self.correlations), np.empty(len(W))
        duals = self.along_y, self.squared, norms.reshape(len(W), -1), self.sizes, self.margins
        dual_line.elastic_nets(*duals, strengths, weights, l2, bounds)
        errors = self.error + rounding.of_sum(W.shape[1]) * values
        return values, np.maximum(bounds - errors, 0.0)
