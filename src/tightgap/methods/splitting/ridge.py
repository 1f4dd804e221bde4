"""The prox of the least-squares term, for every step at once."""

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.limits import require_memory
from tightgap.linear.dense import DenseMatrix
from tightgap.linear.design import Design
from tightgap.linear.matrix import scale_rows
from tightgap.points import Residual


def factorisation_bytes(design: Design) -> float:
    """Return the memory that `Ridge` needs."""
    return 32.0 * design.smaller_side**2


class Ridge:
    """An eigendecomposition of the smaller of XXᵀ and XᵀX.

    `method` names the caller and `alternative` a method that does without, for the error message.
    """

    def __init__(self, design: Design, method: str, alternative: str) -> None:
        self.design, self.wide = design, design.n <= design.p
        size = design.smaller_side
        what = f"The {size} × {size} factorisation for method={method!r}"
        require_memory(factorisation_bytes(design), what, f"method={alternative!r} needs none.")
        values, vectors = np.linalg.eigh(design.smaller_gram())
        self.values, self.vectors = np.maximum(values, 0.0), DenseMatrix(vectors, None)
        self.smallest = 0.0 if self.wide else float(self.values[0])
        trace = float(self.values.sum()) * design.matrix.n_channels
        self.mean = trace / design.p or 1.0  # a column's squared norm

    def divide(self, v: Array, rho: float) -> Array:
        """Apply the inverse of the Gram matrix plus ρI."""
        by_channel = v if len(v) == self.values.size else v.reshape(self.values.size, -1)
        scaled = scale_rows(1 / (self.values + rho), self.vectors.times(by_channel, True))
        return self.vectors.times(scaled).reshape(v.shape)

    def solve(self, v: Array, rho: float) -> tuple[Array, Residual]:
        """Minimise ½‖y - Xx‖² + ½ρ‖x - v‖²; return x and its residual."""
        design = self.design
        if self.wide:
            theta = Residual(design, rho * self.divide(design.y - design.matvec(v), rho))
            return v + theta.correlation / rho, theta
        x = self.divide(design.correlation + rho * v, rho)
        return x, Residual.of(design, x)
