"""A tall least-squares term, summed over its rows. Nothing that is done with it depends on n."""

from typing import NamedTuple

import numpy as np

from tightgap.kernels.jit import Array


class Moments(NamedTuple):
    """XᵀX, Xᵀy and yᵀy, weighted, and about the `means` of X and y if there is an intercept.

    Xᵀy has a column, and the mean of y an entry, for each task.
    An entry's rounding is at most `unit` times the `sizes` of its two columns, or `y_size`.
    """

    gram: Array
    correlation: Array
    y_squared: float
    sizes: Array
    y_size: float
    unit: float
    n_rows: int
    weight: float  # of all the rows
    means: tuple[Array, Array] | None

    def without(self, part: "Moments") -> "Moments":
        """Return the moments of the other rows, by the formula for pooled variances.

        Their rounding is that of the whole's, and grows as the rows that are left get fewer.
        """
        weight, means = self.weight - part.weight, None
        gram, correlation = self.gram - part.gram, self.correlation - part.correlation
        y_squared, y_size = self.y_squared - part.y_squared, self.y_size
        if self.means is not None and part.means is not None:
            dx, dy = self.means[0] - part.means[0], self.means[1] - part.means[1]
            share = part.weight / weight
            gram -= np.outer(share * self.weight * dx, dx)
            correlation -= np.outer(share * self.weight * dx, dy)
            y_squared -= share * self.weight * float(dy @ dy)
            means = self.means[0] + share * dx, self.means[1] + share * dy
            # dy has the rounding of the means.
            y_size += float(np.linalg.norm(self.means[1])) * self.weight**0.5
        # The last term is for the rounding of the means in the correction above.
        unit = self.unit + part.unit + 1.5 * self.unit * (self.weight / weight) ** 0.5
        errors = self.sizes, y_size, unit, self.n_rows
        return Moments(gram, correlation, y_squared, *errors, weight, means)

    def intercepts(self, W: Array) -> Array:
        """Return the best intercepts, as points × tasks. W is points × columns × tasks."""
        return np.zeros(W.shape[::2]) if self.means is None else self.means[1] - self.means[0] @ W
