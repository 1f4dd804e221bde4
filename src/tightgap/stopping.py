"""When a run has converged, and when it has stalled. `solve` and the benchmark share these rules."""

import math


def has_converged(value: float, gap: float, tol: float, floor: float) -> bool:
    """Say whether the gap is within the relative tolerance, or down to rounding."""
    return gap <= max(tol * value, floor)


class Stall:
    """Watches the gap each time that the iteration count has doubled.

    A run has stalled when the last doubling took less than a thousandth off the gap, and did no
    better than the one before: a slow start that is gathering speed is no stall.
    """

    def __init__(self, long_steps: bool) -> None:
        self.patience = 128 if long_steps else 4000
        self.due, self.gap, self.gain = self.patience / 4, math.inf, 0.0

    def update(self, n_iter: float, gap: float) -> bool:
        """Record the best gap so far; say whether the run has stalled."""
        if n_iter < self.due:
            return False
        gain = self.gap - gap
        stalled = n_iter >= self.patience and gain <= 1e-3 * gap and gain <= self.gain
        self.due, self.gap, self.gain = 2 * n_iter, gap, gain
        return stalled
