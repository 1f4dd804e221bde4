"""Every allowance for rounding. docs/certificates.md derives them.

They rest on one model: a sum of m products is off by at most `unit(m)` times the sum of their
magnitudes. The worst case grows as m, but only if all roundings go the same way. Independent ones
grow as √m (Higham and Mary, 2019), and `unit` is many standard deviations of those.
"""

from typing import Any

import numpy as np

from tightgap.kernels.jit import EPS, Array
from tightgap.kernels.products import inner


def unit(n_terms: float) -> float:
    """Return the relative error allowed to a sum of so many products."""
    return EPS * (4 + 0.25 * n_terms**0.5)


def of_correlations(theta: Array, n_terms: int) -> float:
    """Bound the error of xᵀθ, for any x of unit norm that has at most `n_terms` entries."""
    size = inner(theta, theta) ** 0.5
    if n_terms < len(theta):
        n_tasks = theta.size // len(theta)
        size = min(size, (n_terms * n_tasks) ** 0.5 * float(np.abs(theta).max()))
    return unit(n_terms) * size


def of_dual_value(n: int, theta_size: Any, distance: Any, y_size: Any) -> Any:
    """Bound the error of ⟨θ, y⟩ - ½‖θ‖², if the exact θ is within `distance` of the computed one.

    One unit is for each of the two terms, and one for summing the objective that it is set against.
    """
    return (3 * unit(n) * theta_size + distance) * y_size


def of_loss(residual_size: Any, terms: Any) -> Any:
    """Bound the error of ½‖y - Xw‖², where `terms` is Σ ‖x_j‖ |w_j|.

    The errors in the residual are unrelated to it, so the √m of each entry's sum averages out.
    """
    error = unit(0) * terms
    return error * (residual_size + 0.5 * error)


def of_entropy(n: int, total: float, mass: float) -> float:
    """Bound the error of Σ weight · H(p), where `mass` is Σ weight · p.

    Rounding a p that is next to 1 moves H by up to 37 ε. The units are as in `of_dual_value`.
    """
    return 3 * unit(n) * total + 40 * EPS * mass


def of_moments(n: int) -> float:
    """Bound the error of an entry of XᵀX or Xᵀy, over its two columns' norms.

    A unit is for the sum, two for the means that are taken off it, and one for using it.
    """
    return 4 * unit(n)


def of_differences(norm_squared: float) -> float:
    """Bound the error of each entry of Aᵀα, for multipliers in their unit balls."""
    return EPS * norm_squared**0.5


def of_flows(errors: Array) -> float:
    """Bound what any edge of a forest must carry, to make up for independent errors at its nodes."""
    return float(np.linalg.norm(errors))


def of_waves(n_terms: int, n_rotations: int, mean_rate: float) -> float:
    """Bound the error of Re Σ c_t exp(-i rate_t f) for f in [0, 1], where Σ |c_t| = 1.

    `mean_rate` is Σ |c_t| |rate_t|. A term's angle is off by up to 2ε |rate_t|, and each rotation
    that advances it adds ε. Doubling covers the two derivatives in a cell's Taylor polynomial.
    """
    return 2 * (unit(n_terms) + EPS * (n_rotations + 2 * mean_rate))


def of_accurate_sum(n_terms: int) -> float:
    """As `unit`, for a compensated sum, apart from the last rounding of its result."""
    return unit(n_terms) ** 2


def of_residual(y_size: float) -> float:
    """Return the change in a residual below which a solver's moves are only rounding."""
    return 4 * unit(0) * y_size


def suits_float32(sizes: Array, n: int, error: float) -> bool:
    """Say whether vectors of these norms can be rounded to it, if their products may have an `error`.

    That is for products with a unit vector, and only steers: no bound rests on it.
    """
    least, most = float(sizes.min()), float(sizes.max())
    return least > 1e-25 and most < min(1e25, 1e7 * error * n**0.5)


def floor(n: int, explainable: float, whole: float) -> float:
    """Return the gap that the allowances above can leave, whatever the point.

    `whole` is ‖y‖², and `explainable` what is left of it without the free directions.
    """
    relative = max(256 * EPS, 16 * unit(n))
    return 0.5 * relative * (explainable + 256 * EPS * whole)


def logistic_floor(n: int, weight: float) -> float:
    """As `floor`, for rows of this total weight. The loss at zero is at most 0.7 times that."""
    return floor(n, 4 * weight, 0.0)
