"""exp and log for loops over rows. A loop that calls the C library's versions cannot be vectorised.

Each function is accurate to four units in the last place, as docs/certificates.md assumes.
"""

import math

import numpy as np

from tightgap.kernels.jit import scalar_helper

# Adding this to a small number rounds it to an integer, and leaves that integer in the lowest bits.
ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS, _ONE_BITS, _ROOT_HALF_BITS = np.array([ROUNDER, 1.0, 0.5**0.5]).view(np.int64)
# log 2 in two parts. The first has so few bits that its product with an exponent is exact.
_LOG_2, _LOG_2_REST = 0.6931471803691238, 1.9082149292705877e-10
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, 1, -1))  # of (eʳ - 1 - r) / r²
_ATANH_SERIES = tuple(1 / k for k in range(21, 1, -2))


@scalar_helper
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@scalar_helper
def exp_and_remainders(x: float) -> tuple[float, float, float]:
    """Return eˣ, eˣ - 1 and eˣ - 1 - x. The last is accurate to 200 roundings, however small x is.

    eˣ is 2ᵏeʳ, with |r| ≤ log(2) / 2. 2ᵏ comes in two factors, since it may be subnormal.
    """
    clipped = -750.0 if x < -750.0 else 750.0 if x > 750.0 else x
    rounded = clipped * (1 / math.log(2.0)) + ROUNDER
    k, whole = rounded - ROUNDER, np.float64(rounded).view(np.int64) - _ROUNDER_BITS
    first = np.int64(_ONE_BITS + (whole >> 1 << 52)).view(np.float64)
    second = np.int64(_ONE_BITS + (whole - (whole >> 1) << 52)).view(np.float64)
    r = clipped - k * _LOG_2 - k * _LOG_2_REST
    series = _polynomial(_EXP_SERIES, r)
    less_one = (series * r + 1.0) * r
    power = (less_one + 1.0) * first * second
    return power, power - 1.0 if k else less_one, power - 1.0 - x if k else series * r * r


@scalar_helper
def exp(x: float) -> float:
    """Return eˣ."""
    return exp_and_remainders(x)[0]


@scalar_helper
def log(x: float) -> float:
    """Return log x for a finite x > 0, as k log 2 + 2 atanh((m - 1) / (m + 1)), where x = 2ᵏm and m ≈ 1."""
    shift = 64 if x < 1e-300 else 0  # a subnormal number has no exponent of its own
    bits = np.float64(x * (2.0**64 if shift else 1.0)).view(np.int64)
    whole = (bits - _ROOT_HALF_BITS) >> 52
    f = np.int64(bits - (whole << 52)).view(np.float64) - 1.0
    k, s = np.int64(_ROUNDER_BITS + whole - shift).view(np.float64) - ROUNDER, f / (2.0 + f)
    rest = s * (2 * s * s * _polynomial(_ATANH_SERIES, s * s) - f)  # since 2s = f - sf
    return k * _LOG_2 + (f + (rest + k * _LOG_2_REST))


@scalar_helper
def log1p(x: float) -> float:
    """Return log(1 + x), by correcting for the rounding of the sum."""
    total = 1.0 + x
    return log(total) + (x - (total - 1.0)) / total
