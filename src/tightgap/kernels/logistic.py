"""The logistic loss and its conjugate, with no overflow at any margin.

numpy takes the exponentials and logarithms, since it vectorises them and numba does not.
"""

import numpy as np

from tightgap.kernels.jit import EPS, Array, in_place

_TINY = float(np.finfo(np.float64).tiny)


@in_place
def _finish(margins: Array, weights: Array, smalls: Array, logs: Array) -> float:
    """From e^-|m| and the logarithm of 1 more, write q and q(1 - q) in their place."""
    total = 0.0
    for i in range(margins.size):
        small = smalls[i]
        large = 1.0 / (1.0 + small)
        total += weights[i] * (logs[i] + max(-margins[i], 0.0))
        smalls[i] = small * large if margins[i] > 0.0 else large
        logs[i] = small * large * large
    return total


def evaluate(margins: Array, weights: Array) -> tuple[Array, Array, float]:
    """Return q = 1 / (1 + eᵐ), q(1 - q), and Σ weights · log(1 + e⁻ᵐ)."""
    first = np.copysign(margins, -1.0)
    second = np.log1p(np.exp(first, out=first))
    return first, second, _finish(margins, weights, first, second)


@in_place
def _entropies(shares: Array, logs: Array, other_logs: Array) -> None:
    for i in range(shares.size):
        shares[i] = -(shares[i] * logs[i] + (1.0 - shares[i]) * other_logs[i])


def entropies(errors: Array, scale: float) -> Array:
    """Return each H(scale · q), where H(p) = -p log p - (1 - p) log(1 - p).

    Keeping the logarithms finite can only lower it.
    """
    shares = scale * errors
    logs, other_logs = np.log(np.maximum(shares, _TINY)), np.log1p(np.maximum(-shares, EPS / 2 - 1))
    _entropies(shares, logs, other_logs)
    return shares
