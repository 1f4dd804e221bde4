"""Xᵀr to about a percent, with a proved error bound, from an eighth of the memory traffic.

On a large dense X, solving costs little more than its passes over X. The first pass therefore
leaves an 8-bit sketch behind. Later ones read the sketch, and go back to X only for the few columns
whose bound does not settle the matter.
"""

from collections.abc import Callable

import numpy as np

from tightgap.kernels import sketch
from tightgap.kernels.jit import Array
from tightgap.kernels.threads import split


class Sketch:
    """A sketch of diag(scale) X, made in the same pass as `product`, which is exactly Xᵀr.

    `rows` holds X's columns, and `exactly(r, index)` returns some entries of Xᵀr from X itself.
    """

    def __init__(
        self, rows: Array, scale: Array | None, exactly: Callable[[Array, Array], Array], r: Array
    ) -> None:
        self.exactly, self.scale, v = exactly, scale, r if scale is None else r * scale
        self.codes, self.legend = np.empty(rows.shape, dtype=np.int8), np.empty((3, len(rows)))
        self.product = np.empty(len(rows))
        arrays = rows, v, self.product, self.codes, self.legend
        split(lambda a, b: sketch.dot_and_sketch(*arrays, a, b), len(rows), 2 * rows.size)

    def sizes(self) -> Array:
        """Bound the columns' norms by their largest entries, which cost nothing more to know."""
        middles, steps, _ = self.legend
        n = len(self.codes.T) if self.scale is None else self.scale @ self.scale
        return n**0.5 * (np.abs(middles) + 128 * steps)

    def enclose(self, r: Array) -> tuple[Array, Array]:
        """Return an estimate of Xᵀr, and by Cauchy-Schwarz a bound on each entry's error."""
        v, out = r if self.scale is None else r * self.scale, np.empty(len(self.codes))
        size = float(np.linalg.norm(v))
        unit = (v / (size or 1.0)).astype(np.float32)
        split(
            lambda a, b: sketch.dot_codes(self.codes, unit, out, a, b),
            out.size,
            self.codes.size / 5,
        )
        middles, steps, errors = self.legend
        return size * steps * out + v.sum() * middles, size * errors
