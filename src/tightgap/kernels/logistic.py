"""The logistic loss and its conjugate, with no overflow at any margin."""

import math

from tightgap.kernels.jit import Array, in_place


@in_place
def evaluate(margins: Array, weights: Array, errors: Array, variances: Array) -> float:
    """Return Σ weights · log(1 + e⁻ᵐ). Write q = 1 / (1 + eᵐ) and q(1 - q) into the last two."""
    total = 0.0
    for i in range(margins.size):
        small = math.exp(-abs(margins[i]))
        large = 1.0 / (1.0 + small)
        errors[i] = small * large if margins[i] > 0.0 else large
        variances[i] = small * large * large
        total += weights[i] * (math.log1p(small) + max(-margins[i], 0.0))
    return total


@in_place
def entropy(errors: Array, weights: Array, scale: float) -> float:
    """Return Σ weights · H(scale · q), where H(p) = -p log p - (1 - p) log(1 - p)."""
    total = 0.0
    for i in range(errors.size):
        p = scale * errors[i]
        if 0.0 < p < 1.0:
            total -= weights[i] * (p * math.log(p) + (1.0 - p) * math.log1p(-p))
    return total
