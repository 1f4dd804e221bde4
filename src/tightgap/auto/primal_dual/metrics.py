"""The step of the primal-dual engine on θ, for a matrix M that is at least XXᵀ:

    θ⁺ = θ + (I + M / ρ)⁻¹(y - θ - Xw).

Any such M converges. The nearer M is to XXᵀ, the less the conditioning of X matters.
"""

from typing import Any

import numpy as np

from tightgap.auto import costs
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.linear.design import Design
from tightgap.linear.matrix import scale_rows
from tightgap.linear.spectrum import largest_eigenvalue
from tightgap.methods.splitting.ridge import Ridge
from tightgap.points import Residual

OUTER_RELAXATION = 1.7  # each variable goes this many times as far as its step
_FIRST_RANK = 32
_LEAST_WEIGHT = 1e-12  # of a row in a diagonal metric, over the largest weight
_STEPS_PER_DIRECTION = 1.5  # that have to be taken before a direction is added to a metric


class Metric:
    """M is a diagonal: one number for all rows, or one for each."""

    # The share of `length` that counts when ρ is set. An M above XXᵀ overstates how far Xᵀθ has moved.
    counted_share = 0.6

    def __init__(self, design: Design, diagonal: Any) -> None:
        self.design, self.diagonal = design, diagonal

    def _divide(self, error: Array, rho: float) -> Array:
        """Apply the inverse of M + ρI."""
        inverses, span = 1 / (self.diagonal + rho), self.design.span
        if span is None or np.ndim(inverses) == 0:
            return inverses * error
        scaled = inverses[:, None] * span.basis  # θ must stay orthogonal to the free directions
        return inverses * error - scaled @ np.linalg.solve(span.basis.T @ scaled, scaled.T @ error)

    def step(self, theta: Array, c: Array, w: Array, rho: float) -> tuple[Array, Array, Residual]:
        """From θ and c = Xᵀθ, return θ⁺, Xᵀθ⁺, and the dual point to offer."""
        error = self.design.y - theta - self.design.matvec(w)
        new = Residual(self.design, theta + rho * self._divide(error, rho))
        return new.vector, new.correlation, new

    def length(self, theta: Array, c: Array) -> float:
        """Return √(θᵀMθ), where c = Xᵀθ."""
        return inner(theta, self.diagonal * theta) ** 0.5

    def improved(self, n_steps: int) -> "Metric":
        """Return a better metric if so many steps have paid for one, and otherwise this one."""
        return self


class Exact(Metric):
    """M is XXᵀ, from the eigenvectors of the smaller Gram matrix."""

    counted_share = 1.0

    def __init__(self, design: Design) -> None:
        super().__init__(design, 0.0)
        self.ridge = Ridge(design, "auto", "conesta")

    def _divide(self, error: Array, rho: float) -> Array:
        return self.ridge.divide(error, rho)

    def step(self, theta: Array, c: Array, w: Array, rho: float) -> tuple[Array, Array, Residual]:
        """For a tall X, only Xᵀθ is tracked."""
        if self.ridge.wide:
            return super().step(theta, c, w, rho)
        x, residual = self.ridge.solve(w - c / rho, rho)
        return theta, c + rho * (x - w), residual

    def length(self, theta: Array, c: Array) -> float:
        return inner(c, c) ** 0.5


def _least_diagonal(design: Design) -> Any:
    """Return a diagonal that is at least XXᵀ: a multiple of the identity, or of the sample weights.

    With the identity, θ hardly moves on rows of little weight, and a Newton model has many such rows. The
    weights are a loose bound if they were chosen to equalise the rows' norms. So this function returns the
    diagonal with the smaller geometric mean, over the rows of non-zero weight.
    """
    scale = design.data.scale
    if scale is None or design.y.ndim > 1 or not scale.any():
        return design.norm_squared
    weights = np.maximum((scale / scale.max()) ** 2, _LEAST_WEIGHT)

    def unweighted_gram(w: Array) -> Array:
        return design.rmatvec(design.project(design.matvec(w) / weights))

    multiple = largest_eigenvalue(unweighted_gram, design.p)
    geometric_mean = multiple * np.exp(np.log(weights[scale > 0]).mean())
    # The curvature is a lower bound on the squared norm, and costs no product.
    is_smaller = geometric_mean < design.curvature or geometric_mean < design.norm_squared
    return multiple * weights if is_smaller else design.norm_squared


class Deflated(Metric):
    """M is XVVᵀXᵀ plus a multiple of the identity, for orthonormal columns V from Lanczos iterations.

    XXᵀ is that first term plus the part of X that is orthogonal to V. The multiple is that part's squared
    norm. This needs only products, and suits an X with a few dominant singular values. While V has no
    columns, M is the `_least_diagonal`.
    """

    def __init__(self, design: Design, directions: Array, images: Array) -> None:
        self.design, self.directions, self.images = design, directions, images
        self.diagonal, self.values, self.vectors = 0.0, np.empty(0), images
        if len(directions) == 0:
            self.diagonal = _least_diagonal(design)
        else:
            self.diagonal = max(largest_eigenvalue(self._rest_gram, design.p), 0.0)
            self.values, rotation = np.linalg.eigh(images @ images.T)
            # These vectors are orthogonal, and the values are their squared norms.
            self.vectors = rotation.T @ images
        self._stable_rank: float | None = None

    def _rest(self, w: Array) -> Array:
        return w - (self.directions @ w) @ self.directions

    def _rest_gram(self, w: Array) -> Array:
        return self._rest(self.design.rmatvec(self.design.matvec(self._rest(w))))

    def _divide(self, error: Array, rho: float) -> Array:
        if self.values.size:
            inverses = 1 / (np.maximum(self.values, 0.0) + self.diagonal + rho)
            error = error - self.vectors.T @ scale_rows(inverses, self.vectors @ error)
        return super()._divide(error, rho)

    def length(self, theta: Array, c: Array) -> float:
        return float(np.hypot(super().length(theta, c), np.linalg.norm(self.vectors @ theta)))

    def improved(self, n_steps: int) -> Metric:
        """Short of an exact metric, V gets twice as many columns.

        That is tried only if the rest of X has so low a stable rank that its norm must then fall.
        """
        design, rank = self.design, len(self.directions)
        if costs.eigenvectors_pay(design, n_steps):
            return Exact(design)
        goal = min(max(2 * rank, _FIRST_RANK), design.n, design.p)
        if (
            goal == rank
            or n_steps < _STEPS_PER_DIRECTION * goal
            or not costs.deflation_pays(design, goal)
        ):
            return self
        rng = np.random.default_rng(rank)
        if self._stable_rank is None:
            image = design.matvec(self._rest(rng.standard_normal(design.p)))
            self._stable_rank = (
                inner(image, image / self.diagonal) if np.all(self.diagonal) else 0.0
            )
        if not 0 < self._stable_rank <= goal / 2:
            return self
        directions, images = (
            np.pad(part, [(0, goal - rank), (0, 0)]) for part in (self.directions, self.images)
        )
        image = design.project(rng.standard_normal(design.n))
        for k in range(rank, goal):
            v, known = design.rmatvec(image), directions[:k]
            size = np.linalg.norm(v)
            for _ in range(2):
                v -= (known @ v) @ known
            if not (left := np.linalg.norm(v)) > 1e-10 * size:  # X has no further direction
                self._stable_rank = 0.0
                return Deflated(design, known, images[:k]) if k > rank else self
            directions[k] = v / left
            images[k] = image = design.matvec(directions[k])
        return Deflated(design, directions, images)


def metric_for(design: Design) -> Metric:
    """Return the best metric that is cheap beside some steps."""
    if design.is_stored and design.matrix.height == 1 and design.y.ndim == 1:  # XXᵀ is diagonal
        return Metric(
            design, design.matrix.matvec(design.scatter(design.rmatvec(np.ones(design.n))))
        )
    if costs.eigenvectors_pay(design, 0):
        return Exact(design)
    return Deflated(design, np.empty((0, design.p)), np.empty((0, design.n)))
