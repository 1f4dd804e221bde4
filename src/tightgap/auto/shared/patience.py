"""When to give up on an iteration."""

import math

from tightgap.points import Certificate


def record_gap(gaps: list[float], certificate: Certificate) -> None:
    """Append the least relative gap so far, as an error for `is_too_slow`."""
    gaps.append(min(gaps[-1], max(certificate.gap / (certificate.value or 1.0), 1e-16)))


def is_too_slow(errors: list[float], accuracy: float, patience: float, period: int = 6) -> bool:
    """Say whether to give up, from the error after each step so far.

    That is when, at their recent rate, more than `patience` steps lie ahead, or when twice as many
    lie behind. The errors may rise and fall with a `period`.
    """
    spent, back, error = len(errors), len(errors) // 2, errors[-1]
    if back == 0 or spent <= patience / 6 or error <= accuracy:
        return spent > 2 * patience
    back -= back % period if back > period else 0  # compare like with like
    rate = math.log((errors[-1 - back] or error) / error) / back
    return spent > 2 * patience or math.log(error / (accuracy or 1e-16 * error)) > rate * patience
