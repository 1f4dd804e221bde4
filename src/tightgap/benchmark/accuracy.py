"""The accuracies at which solvers are compared, and what they are relative to."""

ACCURACIES = (1e-3, 1e-6, 1e-9)


def error_scale(value_at_zero: float, best_value: float, bound: float, floor: float) -> float:
    """Return the best value. Where the minimum is zero, no error is small beside that."""
    return (value_at_zero if bound <= floor else best_value) or 1.0
