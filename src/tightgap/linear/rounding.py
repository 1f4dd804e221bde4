"""Every allowance for rounding, and the least gap that rounding leaves.

The allowances hold in the worst case, for sums in any order, with or without fused multiply-adds.
docs/certificates.md derives them, and lists what they assume. The functions under "Steering" are
estimates that decide how much work to spend. A bound uses one only as the least value of an error
that is measured: an operator's, or the noise in the probes for a dependence.
"""

from typing import Any

from tightgap.kernels.jit import EPS, Array

UNIT_ROUNDOFF = EPS / 2
# Each allowance has room for this many roundings outside its sum, such as those of weighting a row
# and of subtracting a column's mean.
_SPARE = 8
# The squares of numbers below about 1e-154 underflow, so a column that is not zero counts as having
# at least this norm.
LEAST_SIZE = 1e-153


def gamma(n_roundings: Any) -> Any:
    """Bound the relative error after so many roundings in a row (Higham, 2002, Lemma 3.1).

    The factor 1.01 covers the terms of higher order, for up to 10¹³ roundings.
    """
    return 1.01 * UNIT_ROUNDOFF * n_roundings


def of_sum(n_terms: Any) -> Any:
    """Bound the error of a sum of so many products, over the sum of their magnitudes."""
    return gamma(n_terms + _SPARE)


def of_cancellation(n_terms: int) -> float:
    """As `of_sum`, for a compensated sum, apart from the last rounding of its result."""
    return of_sum(n_terms) ** 2


def highest_norm(norm: Any, n_entries: int) -> Any:
    """Bound the Euclidean norm of so many entries from its computed value, underflow included."""
    return norm * (1 + gamma(n_entries / 2 + 1)) + 2e-162 * n_entries**0.5


def of_loss(residual_norm: Any, residual_error: Any) -> Any:
    """Bound the change in ½‖r‖² when r changes by a vector of norm `residual_error`.

    This holds for any positive loss whose curvature is at most 1, with √(2 · loss) for the norm.
    """
    return residual_error * (residual_norm + 0.5 * residual_error)


def of_dual_value(sum_error: float, theta_norm: Any, distance: Any, y_norm: float) -> Any:
    """Bound the error of s⟨θ, y⟩ - ½s²‖θ‖² over s, for any s up to the best one.

    The exact θ is within `distance` of the computed one. Each of the two inner products has the
    relative error `sum_error`.
    """
    return (2 * sum_error * theta_norm + distance) * y_norm


def of_conjugates(sum_error: float, magnitude: Any, mass: Any) -> Any:
    """Bound the error of Σ weight · h(q), from `magnitude` = Σ weight · |h(q)| and `mass` = Σ weight · |q|.

    h is an entropy. Each logarithm may be off by four units in its last place. Rounding a q that is next to
    the end of its range moves h by up to 37 ε |q|.
    """
    return (sum_error + gamma(16)) * magnitude + 64 * EPS * mass


def of_moments(n_terms: int, n_columns: int) -> float:
    """Bound the error of an entry of XᵀX or Xᵀy as it is used, over its two columns' norms.

    The entry is a sum of `n_terms`, and so is each of the two means that are taken off it. Using it
    is a sum over the columns. A column within 64 ε of a constant counts as constant.
    """
    return 3 * of_sum(n_terms) + of_sum(n_columns) + 64 * EPS


def of_waves(n_terms: int, n_rotations: int, mean_rate: float) -> float:
    """Bound the error of Σ c_t exp(-i rate_t f) for f in [0, 1], where Σ |c_t| = 1.

    `mean_rate` is Σ |c_t| |rate_t|. A term's angle is off by up to 2ε |rate_t|, and each rotation
    that advances it adds 2ε. Doubling covers the two derivatives in a cell's Taylor polynomial.
    """
    return 2 * (of_sum(n_terms) + 2 * EPS * (n_rotations + mean_rate))


# The floor

_COARSEST = 1e-10  # the largest relative gap that rounding can excuse, unless the fit is exact
# A fit is exact if its residual is below these shares of the norm of y: of the part of y that the
# penalised coefficients must explain, and of the whole of y, whose last bits are rounding.
_EXACT_FIT, _LAST_BITS = 256 * EPS, 4 * EPS


def resolution(n: int, explainable: float, whole: float) -> float:
    """Return the change in a least-squares objective that is lost in the rounding of ½‖y‖².

    `whole` is ‖y‖², and `explainable` is what is left of it without the free directions.
    """
    relative = max(256 * EPS, 16 * typical(n))
    return 0.5 * relative * explainable + _exact_fit(explainable, whole)


def _exact_fit(explainable: float, whole: float) -> float:
    return 0.5 * (_EXACT_FIT**2 * explainable + _LAST_BITS**2 * whole)


def floor(value: float, n: int, explainable: float, whole: float) -> float:
    """Return the gap that counts as closed at any tolerance, for least squares at this `value`."""
    relative = min(resolution(n, explainable, whole), _COARSEST * value)
    return max(relative, _exact_fit(explainable, whole))


def relative_floor(value: float, n: int) -> float:
    """As `floor`, for a sum of positive terms whose rounding is relative."""
    return 8 * max(256 * EPS, 16 * typical(n)) * value


# Steering


def typical(n_terms: float) -> float:
    """Estimate what `of_sum` bounds, if the roundings are independent (Higham and Mary, 2019)."""
    return EPS * (4 + 0.25 * n_terms**0.5)


def typical_of_loss(residual_norm: Any, terms: Any) -> Any:
    """Estimate the error of ½‖y - Xw‖², where `terms` is Σ ‖x_j‖ |w_j|."""
    return of_loss(residual_norm, typical(0) * terms)


def residual_noise(y_norm: float) -> float:
    """Return the change in a residual below which a solver's moves are only rounding."""
    return 4 * typical(0) * y_norm


def suits_float32(sizes: Array, n: int, error: float) -> bool:
    """Say whether columns of these norms can be rounded to float32.

    Their products with a unit vector may then be off by `error`.
    """
    least, most = float(sizes.min()), float(sizes.max())
    return least > 1e-25 and most < min(1e25, 1e7 * error * n**0.5)
